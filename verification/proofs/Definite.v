(* The inequality behind Lemma D.3 and the concavity in Proposition B.4: Tr(U' A U B) >= 0 if A and
   B are CPD and U is centred. Schur complements stand in for the paper's square roots. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements Sums.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Schur.
Variables (R : realFieldType) (n : nat).
Implicit Types (A B : matrix R n n) (x : vector R n).

Definition row A p x := \sum_j A p j * x j.
Definition basis (p : 'I_n) : vector R n := hard (fun=> 1) id p.
Definition schur A p i j := A i j - (A p p)^-1 * (A p i * A p j).

Lemma row_basis A p j : row A p (basis j) = A p j.
Proof. by rewrite /row sum_hard mulr1. Qed.

Lemma form_basis A p x : form A (basis p) x = row A p x.
Proof.
rewrite /form exchange_big; apply: eq_bigr => j _.
by rewrite -mulr_suml sum_hard mulr1.
Qed.

Lemma diagonal_ge0 A p : PSD A -> 0 <= A p p.
Proof. by case=> _ /(_ (basis p)); rewrite form_basis row_basis. Qed.

Lemma form_shift A x p t (y := fun i => x i + t * basis p i) : symmetric A ->
  form A y y = form A x x + 2 * t * row A p x + t ^+ 2 * A p p.
Proof.
move=> sA; rewrite -mulrA mulr_natl mulr2n -row_basis -!form_basis {2}(formC _ x sA).
by rewrite !mulr_sum2 !sum2D; apply: eq_sum2 => i j; rewrite /y; ring.
Qed.

Lemma zero_pivot A p j : PSD A -> A p p = 0 -> A p j = 0.
Proof.
move=> pA zero; have [sA forms] := pA; apply/eqP/negPn/negP => nonzero.
have := forms (fun i => basis j i + - (A j j + 1) / A p j * basis p i).
rewrite form_shift // form_basis !row_basis zero mulr0 addr0 -mulrA divfK //.
have -> : A j j + 2 * - (A j j + 1) = - (A j j + 2) by ring.
by rewrite oppr_ge0 leNgt ltr_paddl ?ltr0n ?diagonal_ge0.
Qed.

Lemma schur_PSD A p : PSD A -> PSD (schur A p).
Proof.
move=> [sA pA]; split=> [i j|x]; first by rewrite /schur (sA i j) [A p i * _]mulrC.
have -> : form (schur A p) x x = form A x x - (A p p)^-1 * (row A p x * row A p x).
  by rewrite mul_sums mulr_sum2 sum2B; apply: eq_sum2 => i j; rewrite /schur; ring.
have [->|nonzero] := eqVneq (A p p) 0; first by rewrite invr0 mul0r subr0.
have := pA (fun i => x i + - (row A p x / A p p) * basis p i).
by rewrite form_shift //; congr (0 <= _); field.
Qed.

(* A = Z diag(w) Z'. Each complement clears one row of A, and gives one column of Z. *)
Lemma PSD_inner_products A : PSD A -> inner_products n A.
Proof.
suff cholesky rest : uniq rest -> forall A, PSD A -> (forall i j, i \notin rest -> A i j = 0) ->
    exists (Z : matrix R n n) (w : vector R n),
      (forall c, 0 <= w c) /\ forall i j, A i j = \sum_(c <- rest) w c * Z i c * Z j c.
  by move/(cholesky _ (index_enum_uniq _)); apply=> i j; rewrite mem_index_enum.
elim: rest => [_|p rest IH /andP[fresh /IH{}IH]] {}A pA cleared.
  by exists A, (fun=> 0); split=> // i j; rewrite big_nil cleared.
have [i j outside|Z [w [w0 factors]]] := IH _ (schur_PSD p pA).
  rewrite /schur; have [->|other] := eqVneq i p.
    have [zero|nonzero] := eqVneq (A p p) 0; last by rewrite mulKf // subrr.
    by rewrite (zero_pivot j pA zero) !mulr0 subrr.
  by rewrite (pA.1 p i) !(cleared i) ?inE ?negb_or ?other // mul0r mulr0 subrr.
exists (fun i c => if c == p then A p i else Z i c), (fun c => if c == p then (A p p)^-1 else w c).
split=> [c|i j]; first by case: ifP; rewrite ?invr_ge0 ?diagonal_ge0.
rewrite big_cons eqxx (eq_big_seq (fun c => w c * Z i c * Z j c)) => [|c].
  by rewrite -factors /schur -mulrA addrC subrK.
by case: eqP => // ->; rewrite (negbTE fresh).
Qed.

Lemma inner_factors d A B (Z : matrix R n d) (w : vector R d) :
  (forall i j, A i j = \sum_c w c * Z i c * Z j c) ->
  inner A B = \sum_c w c * form B (Z^~ c) (Z^~ c).
Proof.
move=> factors; under [RHS]eq_bigr do rewrite mulr_sum2.
rewrite [RHS]exchange_big; apply: eq_bigr => i _; rewrite exchange_big; apply: eq_bigr => j _.
by rewrite factors mulr_suml; apply: eq_bigr => c _; ring.
Qed.

Lemma inner_products_PSD d A : inner_products d A -> PSD A.
Proof.
move=> [Z [w [w0 factors]]]; split=> [i j|x].
  by rewrite !factors; apply: eq_bigr => c _; rewrite mulrAC.
rewrite /form; under eq_sum2 do rewrite -mulrA.
rewrite [leRHS](inner_factors _ factors) sumr_ge0 // => c _; rewrite mulr_ge0 //.
have := sqr_ge0 (\sum_i x i * Z i c); rewrite expr2 mul_sums; congr (0 <= _).
by apply: eq_sum2 => i j; ring.
Qed.

Lemma inner_ge0 A B : PSD A -> (forall i, \sum_j A i j = 0) -> CPD B -> 0 <= inner A B.
Proof.
move=> /PSD_inner_products[Z [w [w0 factors]]] rows [_ pB].
have spread M := inner_factors M factors.
have /psumr_eq0P centred : \sum_c w c * (\sum_i Z i c) ^+ 2 = 0.
  transitivity (inner A (fun _ _ => 1)).
    rewrite spread; apply: eq_bigr => c _; rewrite expr2 mul_sums; congr (_ * _).
    by apply: eq_sum2 => i j; rewrite mul1r.
  by apply: big1 => i _; rewrite -mulr_suml rows mul0r.
rewrite spread; apply: sumr_ge0 => c _.
have /eqP := centred (fun c _ => mulr_ge0 (w0 c) (sqr_ge0 _)) c isT.
by rewrite mulf_eq0 sqrf_eq0 => /orP[/eqP->|/eqP/pB]; [rewrite mul0r | apply: mulr_ge0].
Qed.
End Schur.

Lemma pairing_ge0 (R : realFieldType) N n (A : matrix R N N) (B : matrix R n n) U :
  CPD A -> CPD B -> centred U -> 0 <= pairing (costs *%R A B) U U.
Proof.
move=> [sA pA] pB [rows columns]; pose G k l := form A (U^~ k) (U^~ l).
have -> : pairing (costs *%R A B) U U = \sum_k \sum_l G k l * B k l.
  rewrite pairing_forms; apply: eq_sum2 => k l.
  by rewrite mulrC mulr_sum2; apply: eq_sum2 => i j; rewrite /costs; ring.
apply: inner_ge0 => // [|k]; first split=> [k l|x]; first exact: formC.
  have -> : form G x x = form A (fun i => \sum_k U i k * x k) (fun i => \sum_k U i k * x k).
    rewrite [RHS](eq_sum2 (G := fun i j => \sum_k \sum_l A i j * (U i k * x k * (U j l * x l)))).
      rewrite exchange_sum2; apply: eq_sum2 => k l.
      by rewrite -mulrA mulrC mulr_sum2; apply: eq_sum2 => i j; ring.
    by move=> i j; rewrite -mulrA mul_sums mulr_sum2.
  by apply: pA; rewrite exchange_big big1 // => k _; rewrite -mulr_suml columns mul0r.
rewrite exchange_big big1 // => i _; rewrite exchange_big big1 // => j _.
by rewrite -mulr_sumr rows mulr0.
Qed.

Lemma definite_symmetric (R : realFieldType) N (C : matrix R N N) : CPD C \/ CND C -> symmetric C.
Proof. by case=> -[sC _] // i j; apply/oppr_inj/sC. Qed.

Lemma pairing_cauchy (R : realFieldType) N (C P Q : matrix R N N) (W := costs *%R C C) :
  CPD C \/ CND C -> centred (fun i k => P i k - Q i k) ->
  2 * pairing W P Q <= pairing W P P + pairing W Q Q.
Proof.
move=> definite cU; have sC := definite_symmetric definite.
have -> : 2 * pairing W P Q = pairing W P Q + pairing W Q P.
  rewrite mulr_natl (pairing_flip W Q); congr (_ + _).
  by apply: eq_sum2 => i j; apply: eq_sum2 => k l; rewrite /flip /W /costs (sC i) (sC k).
rewrite -subr_ge0 -pairing_difference; case: definite => pC; have := pairing_ge0 pC pC cU => //.
by congr (0 <= _); do 2![apply: eq_sum2 => ? ?]; rewrite /costs mulrNN.
Qed.

Theorem trace_inequality_proof R : trace_inequality R.
Proof.
move=> N C P Q definite columns rows.
have traceE U V : trace C U V = pairing (costs *%R C C) U V.
  rewrite pairing_forms; apply: eq_sum2 => k l; apply: eq_sum2 => i j.
  by rewrite /costs (definite_symmetric definite l); ring.
rewrite !traceE ler_pdivl_mulr ?ltr0n // mulrC; apply: pairing_cauchy => //.
by split=> i; rewrite sumrB ?rows ?columns subrr.
Qed.

Theorem hollow_affinities_proof R : hollow_affinities R.
Proof.
move=> N C C0 hollow [i [j nonzero]] [sC /(_ (fun m => basis R j m + -1 * basis R i m))].
have one p : \sum_m basis R p m = 1 := (hard_semi_relaxed (@id 'I_N) (fun=> ler01)).2 p.
rewrite big_split -mulr_sumr !one mulr1 /= subrr form_shift // form_basis !row_basis !hollow.
rewrite mulr0 addr0 add0r mulrN1 mulNr oppr_ge0 pmulr_rle0 ?ltr0n // => /(_ erefl) negative.
by rewrite eq_le negative C0 in nonzero.
Qed.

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

Definition symmetric A := forall i j, A i j = A j i.
Definition PSD A := forall x, 0 <= form A x x.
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
Proof. by move/(_ (basis p)); rewrite form_basis row_basis. Qed.

Lemma form_shift A x p t (y := fun i => x i + t * basis p i) : symmetric A ->
  form A y y = form A x x + 2 * t * row A p x + t ^+ 2 * A p p.
Proof.
move=> sA; rewrite -mulrA mulr_natl mulr2n -row_basis -!form_basis {2}(formC _ x sA).
by rewrite !mulr_sum2 !sum2D; apply: eq_sum2 => i j; rewrite /y; ring.
Qed.

Lemma zero_pivot A p j : symmetric A -> PSD A -> A p p = 0 -> A p j = 0.
Proof.
move=> sA pA zero; apply/eqP/negPn/negP => nonzero.
have := pA (fun i => basis j i + - (A j j + 1) / A p j * basis p i).
rewrite form_shift // form_basis !row_basis zero mulr0 addr0 -mulrA divfK //.
have -> : A j j + 2 * - (A j j + 1) = - (A j j + 2) by ring.
by rewrite oppr_ge0 leNgt ltr_paddl ?ltr0n ?diagonal_ge0.
Qed.

Lemma schur_PSD A p : symmetric A -> PSD A -> PSD (schur A p).
Proof.
move=> sA pA x; have -> : form (schur A p) x x = form A x x - (A p p)^-1 * (row A p x * row A p x).
  by rewrite mul_sums mulr_sum2 sum2B; apply: eq_sum2 => i j; rewrite /schur; ring.
have [->|nonzero] := eqVneq (A p p) 0; first by rewrite invr0 mul0r subr0.
have := pA (fun i => x i + - (row A p x / A p p) * basis p i).
by rewrite form_shift //; congr (0 <= _); field.
Qed.

(* Each complement clears one row of A, and takes a term that is not negative from the sum. *)
Lemma inner_ge0 A B : symmetric A -> PSD A -> (forall i, \sum_j A i j = 0) -> CPD B ->
  0 <= \sum_i \sum_j A i j * B i j.
Proof.
move=> + + + [_ pB]; have : forall i j, i \notin enum 'I_n -> A i j = 0.
  by move=> i j; rewrite mem_enum.
elim: (enum _) A => [|p rest IH] A cleared sA pA rows.
  by apply: sum2_ge0 => i j; rewrite cleared ?mul0r.
have -> : \sum_i \sum_j A i j * B i j =
    \sum_i \sum_j schur A p i j * B i j + (A p p)^-1 * form B (A p) (A p).
  by rewrite mulr_sum2 sum2D; apply: eq_sum2 => i j; rewrite /schur; ring.
apply: addr_ge0; last by rewrite mulr_ge0 ?invr_ge0 ?diagonal_ge0 ?pB.
apply: IH; [|by move=> i j; rewrite /schur (sA i j) [A p i * _]mulrC|exact: schur_PSD|].
  move=> i j outside; rewrite /schur; have [->|other] := eqVneq i p.
    have [zero|nonzero] := eqVneq (A p p) 0; last by rewrite mulKf // subrr.
    by rewrite (zero_pivot j sA pA zero) !mulr0 subrr.
  by rewrite (sA p i) !(cleared i) ?inE ?negb_or ?other // mul0r mulr0 subrr.
by move=> i; rewrite sumrB -!mulr_sumr !rows !mulr0 subrr.
Qed.
End Schur.

Lemma pairing_ge0 (R : realFieldType) N n (A : matrix R N N) (B : matrix R n n) U :
  CPD A -> CPD B -> centred U -> 0 <= pairing (costs *%R A B) U U.
Proof.
move=> [sA pA] pB [rows columns]; pose G k l := form A (U^~ k) (U^~ l).
have -> : pairing (costs *%R A B) U U = \sum_k \sum_l G k l * B k l.
  rewrite pairing_forms; apply: eq_sum2 => k l.
  by rewrite mulrC mulr_sum2; apply: eq_sum2 => i j; rewrite /costs; ring.
apply: inner_ge0 => // [k l|x|k]; first exact: formC.
  have -> : form G x x = form A (fun i => \sum_k U i k * x k) (fun i => \sum_k U i k * x k).
    rewrite [RHS](eq_sum2 (G := fun i j => \sum_k \sum_l A i j * (U i k * x k * (U j l * x l)))).
      rewrite exchange_sum2; apply: eq_sum2 => k l.
      by rewrite -mulrA mulrC mulr_sum2; apply: eq_sum2 => i j; ring.
    by move=> i j; rewrite -mulrA mul_sums mulr_sum2.
  by apply: pA; rewrite exchange_big big1 // => k _; rewrite -mulr_suml columns mul0r.
rewrite exchange_big big1 // => i _; rewrite exchange_big big1 // => j _.
by rewrite -mulr_sumr rows mulr0.
Qed.

(* Theorem 4.1. With two couplings P and Q in place of T, the least loss over D is a constant less
   gain P Q. One step of Lloyd's kind from Q gives a hard P with gain Q Q <= gain P Q, and Lemma D.3
   turns that into gain Q Q <= gain P P. Since x / 0 = 0 here, empty clusters need no limit. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements Sums Definite.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Barycenter.
Variables (R : realFieldType) (N n : nat) (C : matrix R N N) (h : vector R N).
Implicit Types (P Q : matrix R N n) (D : matrix R n n).

Definition mass P k := \sum_i P i k.
Definition barycenter P Q k l := form C (P^~ k) (Q^~ l) / (mass P k * mass Q l).
Definition gain P Q := \sum_k \sum_l form C (P^~ k) (Q^~ l) * barycenter P Q k l.
Definition total := form (fun i j => C i j ^+ 2) h h.
Definition distortion D := pairing (costs L2 C D).

Lemma empty_cluster P i k : semi_relaxed h P -> mass P k = 0 -> P i k = 0.
Proof. by case=> P0 _ /psumr_eq0P; apply. Qed.

(* Lemma D.1. *)
Lemma completed_square D P Q : semi_relaxed h P -> semi_relaxed h Q ->
  distortion D P Q =
  total - gain P Q + \sum_k \sum_l mass P k * mass Q l * (D k l - barycenter P Q k l) ^+ 2.
Proof.
move=> sP sQ; have -> : total = pairing (fun i j _ _ => C i j ^+ 2) P Q.
  apply: eq_sum2 => i j; rewrite -sP.2 -sQ.2 -mulrA mul_sums mulr_sum2.
  by apply: eq_sum2 => k l; rewrite mulrA.
rewrite /distortion !pairing_forms sum2B sum2D; apply: eq_sum2 => k l.
rewrite form_L2 -/(mass P k) -/(mass Q l).
suff -> : form C (P^~ k) (Q^~ l) = barycenter P Q k l * (mass P k * mass Q l) by ring.
have [/eqP empty|?] := eqVneq (mass P k * mass Q l) 0; last by rewrite divfK.
rewrite (eqP empty) mulr0; do 2![apply: big1 => ? _]; move: empty; rewrite mulf_eq0.
by case/orP=> /eqP/empty_cluster-> //; rewrite mulr0 ?mul0r.
Qed.

Lemma distortion_ge D P Q : semi_relaxed h P -> semi_relaxed h Q ->
  total - gain P Q <= distortion D P Q.
Proof.
move=> sP sQ; rewrite completed_square // ler_addl; apply: sum2_ge0 => k l.
by rewrite mulr_ge0 ?sqr_ge0 // mulr_ge0 // sumr_ge0 // => i _; rewrite ?sP.1 ?sQ.1.
Qed.

Lemma distortion_barycenter P : semi_relaxed h P ->
  distortion (barycenter P P) P P = total - gain P P.
Proof.
move=> sP; rewrite completed_square // [X in _ + X = _]big1 ?addr0 // => k _.
by apply: big1 => l _; rewrite subrr expr0n mulr0.
Qed.

(* P diag(1 / mass) P', whose two marginals are both h. *)
Definition together P i j := \sum_k P i k * P j k / mass P k.

Lemma togetherC P i j : together P i j = together P j i.
Proof. by apply: eq_bigr => k _; rewrite [P i k * _]mulrC. Qed.

Lemma together_rows P i : semi_relaxed h P -> \sum_j together P i j = h i.
Proof.
move=> sP; rewrite exchange_big -sP.2; apply: eq_bigr => k _.
rewrite -mulr_suml -mulr_sumr -/(mass P k); have [empty|?] := eqVneq (mass P k) 0.
  by rewrite (empty_cluster i sP empty) !mul0r.
by rewrite mulfK.
Qed.

Lemma gain_pairing P Q : gain P Q = pairing (costs *%R C C) (together P) (together Q).
Proof.
pose term i j a b k l := C i j * C a b * (P i k * P a k / mass P k * (Q j l * Q b l / mass Q l)).
transitivity (\sum_i \sum_j \sum_a \sum_b \sum_k \sum_l term i j a b k l); last first.
  by do 2![apply: eq_sum2 => ? ?]; rewrite -mulrA mul_sums mulr_sum2.
under [RHS]eq_sum2 do rewrite exchange_sum2; rewrite [RHS]exchange_sum2; apply: eq_sum2 => k l.
rewrite mulrC mulr_sum2; apply: eq_sum2 => i j.
rewrite mulrC /barycenter mulrA mulrAC mulr_sum2; apply: eq_sum2 => a b.
by rewrite /term invfM; move: (mass P k)^-1 (mass Q l)^-1 => p q; ring.
Qed.

Hypothesis definite : CPD C \/ CND C.

Lemma gainC P Q : gain P Q = gain Q P.
Proof.
have sC i j : C i j = C j i by case: definite => -[sC _] //; apply/oppr_inj/sC.
rewrite /gain exchange_big; apply: eq_sum2 => k l.
by rewrite /barycenter (formC _ _ sC) [mass P l * _]mulrC.
Qed.

(* Lemma D.3. *)
Lemma gain_convex P Q : semi_relaxed h P -> semi_relaxed h Q ->
  gain P Q + gain P Q <= gain P P + gain Q Q.
Proof.
move=> sP sQ; rewrite {2}(gainC P Q) !gain_pairing -subr_ge0 -pairing_difference.
set U := fun i k => _; have cU : centred U.
  split=> i; last under eq_bigr do rewrite /U (togetherC P) (togetherC Q).
    by rewrite sumrB !together_rows ?subrr.
  by rewrite sumrB !together_rows ?subrr.
case: definite => pC; have := pairing_ge0 pC pC cU => //.
by congr (0 <= _); do 2![apply: eq_sum2 => ? ?]; rewrite /costs mulrNN.
Qed.

Hypotheses (h0 : forall i, 0 <= h i) (k0 : 'I_n).

Lemma hard_gains Q : semi_relaxed h Q ->
  exists f : {ffun 'I_N -> 'I_n}, gain Q Q <= gain (hard h f) (hard h f).
Proof.
move=> sQ; pose cost := slope (costs L2 C (barycenter Q Q)) Q.
pose f := [ffun i => [arg min_(k < k0) cost i k]%O]; exists f; have sP := hard_semi_relaxed f h0.
suff better : gain Q Q <= gain (hard h f) Q.
  by rewrite -(ler_add2r (gain Q Q)) (le_trans _ (gain_convex sP sQ)) ?ler_add.
rewrite -ler_opp2 -(ler_add2l total) -distortion_barycenter //.
apply: le_trans (distortion_ge (barycenter Q Q) sP sQ) _.
rewrite /distortion !pairing_slope -/cost; apply: ler_sum => i _.
rewrite sum_hard -sQ.2 mulr_sumr ffunE; case: arg_minP => // best _ least.
by apply: ler_sum => k _; rewrite ler_wpmul2r ?sQ.1 ?least.
Qed.
End Barycenter.

(* There are finitely many partitions, so one of them gains most. *)
Theorem hard_clustering_proof R : hard_clustering R.
Proof.
move=> N n C h n0 [h0 _] definite; pose k0 := Ordinal n0.
pose score (f : {ffun 'I_N -> 'I_n}) := gain C (hard h f) (hard h f).
case: (@arg_maxP _ _ _ [ffun=> k0] xpredT score isT) => f _ most.
have sP := hard_semi_relaxed f h0; exists (barycenter C (hard h f) (hard h f)), (hard h f).
split=> // [|D Q sQ]; first exact: hard_membership.
rewrite [leLHS](distortion_barycenter C sP); apply: le_trans (distortion_ge C D sQ sQ).
have [g gains] := hard_gains definite h0 k0 sQ.
by rewrite ler_sub // (le_trans gains (most g isT)).
Qed.

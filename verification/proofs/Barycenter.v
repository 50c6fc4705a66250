(* Theorem 4.1 and Appendix D. With two couplings P and Q in place of T, the least loss over D is a
   constant less gain P Q. One step of Lloyd's kind from Q gives a hard P with gain Q Q <= gain P Q,
   and Lemma D.3 turns that into gain Q Q <= gain P P. Empty clusters need no limit. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements Sums Definite.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Barycenter.
Variables (R : realFieldType) (N n : nat) (C : matrix R N N) (h : vector R N).
Implicit Types (P Q : matrix R N n) (D : matrix R n n).

Definition means P Q k l := form C (P^~ k) (Q^~ l) / (mass P k * mass Q l).
Definition gain P Q := \sum_k \sum_l form C (P^~ k) (Q^~ l) * means P Q k l.
Definition total := form (fun i j => C i j ^+ 2) h h.
Definition distortion D := pairing (costs L2 C D).

Lemma meansK P Q k l : semi_relaxed h P -> semi_relaxed h Q ->
  form C (P^~ k) (Q^~ l) = means P Q k l * (mass P k * mass Q l).
Proof.
move=> sP sQ; have [/eqP empty|?] := eqVneq (mass P k * mass Q l) 0; last by rewrite divfK.
rewrite (eqP empty) mulr0; do 2![apply: big1 => ? _]; move: empty; rewrite mulf_eq0.
by case/orP=> /eqP/(@empty_cluster _ _ _ h)-> //; rewrite mulr0 ?mul0r.
Qed.

Lemma completed_square D P Q : semi_relaxed h P -> semi_relaxed h Q ->
  distortion D P Q =
  total - gain P Q + \sum_k \sum_l mass P k * mass Q l * (D k l - means P Q k l) ^+ 2.
Proof.
move=> sP sQ; rewrite /total -(pairing_rows _ sP sQ) /distortion !pairing_forms sum2B sum2D.
by apply: eq_sum2 => k l; rewrite form_L2 -/(mass P k) -/(mass Q l) meansK //; ring.
Qed.

Lemma distortion_ge D P Q : semi_relaxed h P -> semi_relaxed h Q ->
  total - gain P Q <= distortion D P Q.
Proof.
move=> sP sQ; rewrite completed_square // ler_addl; apply: sum2_ge0 => k l.
by rewrite mulr_ge0 ?sqr_ge0 // mulr_ge0 ?(mass_ge0 _ sP) ?(mass_ge0 _ sQ).
Qed.

Lemma G_gain P : semi_relaxed h P -> G C P = total - gain P P.
Proof.
move=> sP; rewrite [LHS](completed_square _ sP sP) [X in _ + X = _]big1 ?addr0 // => k _.
by apply: big1 => l _; rewrite subrr expr0n mulr0.
Qed.

Lemma G_least D P : semi_relaxed h P -> G C P <= E L2 C D P.
Proof. by move=> sP; rewrite G_gain //; apply: distortion_ge. Qed.

Section Continuity.
Hypothesis h_weights : weights h.
Let bound := \sum_i \sum_j `|C i j|.

Lemma entry_bound i j : `|C i j| <= bound.
Proof. by rewrite /bound pair_bigA (bigD1 (i, j)) //= ler_addl sumr_ge0. Qed.

Lemma barycenter_bound P k l : semi_relaxed h P -> `|barycenter C P k l| <= bound.
Proof.
move=> sP; have q0 := mulr_ge0 (mass_ge0 k sP) (mass_ge0 l sP).
rewrite normf_div (ger0_norm q0); move: q0; rewrite le0r => /predU1P[->|q0].
  by rewrite invr0 mulr0; apply: sum2_ge0.
rewrite ler_pdivr_mulr // mul_sums mulr_sum2.
do 2![apply: le_trans (ler_norm_sum _ _ _) _; apply: ler_sum => ? _].
by rewrite -mulrA normrM [X in _ * X]ger0_norm ?ler_wpmul2r ?mulr_ge0 ?sP.1 ?entry_bound.
Qed.

Lemma share_le1 P i k : semi_relaxed h P -> P i k <= 1.
Proof.
move=> [P0 rows]; rewrite -h_weights.2 -(eq_bigr _ (fun i _ => rows i)) pair_bigA.
by rewrite (bigD1 (i, k)) //= ler_addl sumr_ge0.
Qed.

(* G P is at most the loss of P towards the barycenter of Q, which is near G Q. *)
Lemma G_lipschitz : exists2 c, 0 <= c & forall P Q delta, semi_relaxed h P -> semi_relaxed h Q ->
  (forall i k, P i k - Q i k <= delta) -> 0 <= delta -> G C P - G C Q <= delta * c.
Proof.
exists (\sum_(i < N) \sum_(j < N) \sum_(k < n) \sum_(l < n) (bound + bound) ^+ 2 * 2).
  by do 2![apply: sum2_ge0 => ? ?]; rewrite mulr_ge0 ?sqr_ge0 ?ler0n.
move=> P Q delta sP sQ near delta0.
apply: le_trans (ler_sub (G_least (barycenter C Q) sP) (lexx _)) _.
rewrite sum2B mulr_sum2; apply: ler_sum => i _; apply: ler_sum => j _.
rewrite sum2B mulr_sum2; apply: ler_sum => k _; apply: ler_sum => l _.
have small : L2 (C i j) (barycenter C Q k l) <= (bound + bound) ^+ 2.
  have gap := le_trans (ler_norm_sub _ _) (ler_add (entry_bound i j) (barycenter_bound k l sQ)).
  by rewrite /L2 -[leLHS]real_normK ?num_real //; apply: ler_pmul.
have close : P i k * P j l - Q i k * Q j l <= delta * 2.
  have -> : P i k * P j l - Q i k * Q j l = (P i k - Q i k) * P j l + (P j l - Q j l) * Q i k.
    by ring.
  rewrite mulr_natr; apply: ler_add; apply: le_trans (ler_wpmul2r _ (near _ _)) _;
    by rewrite ?sP.1 ?sQ.1 // ler_pimulr ?share_le1.
rewrite -![L2 _ _ * _ * _]mulrA -mulrBr [leRHS]mulrCA.
by apply: le_trans (ler_wpmul2l (sqr_ge0 _) close) _; rewrite ler_wpmul2r // mulr_ge0 ?ler0n.
Qed.
End Continuity.

(* P diag(1 / mass) P', whose two marginals are both h. *)
Definition together P i j := \sum_k P i k * P j k / mass P k.

Lemma togetherC P i j : together P i j = together P j i.
Proof. by apply: eq_bigr => k _; rewrite [P i k * _]mulrC. Qed.

Lemma together_rows P i : semi_relaxed h P -> \sum_j together P i j = h i.
Proof.
move=> sP; rewrite exchange_big -sP.2; apply: eq_bigr => k _.
by rewrite -mulr_suml -mulr_sumr mulrAC (massK _ _ sP).
Qed.

Lemma gain_pairing P Q : gain P Q = pairing (costs *%R C C) (together P) (together Q).
Proof.
pose term i j a b k l := C i j * C a b * (P i k * P a k / mass P k * (Q j l * Q b l / mass Q l)).
transitivity (\sum_i \sum_j \sum_a \sum_b \sum_k \sum_l term i j a b k l); last first.
  by do 2![apply: eq_sum2 => ? ?]; rewrite -mulrA mul_sums mulr_sum2.
under [RHS]eq_sum2 do rewrite exchange_sum2; rewrite [RHS]exchange_sum2; apply: eq_sum2 => k l.
rewrite mulrC mulr_sum2; apply: eq_sum2 => i j.
rewrite mulrC /means mulrA mulrAC mulr_sum2; apply: eq_sum2 => a b.
by rewrite /term invfM; move: (mass P k)^-1 (mass Q l)^-1 => p q; ring.
Qed.

Hypothesis definite : CPD C \/ CND C.

(* The loss of P against Q, towards the barycenter of Q, is at least the mean of their G. *)
Lemma G_tangent P Q : semi_relaxed h P -> semi_relaxed h Q ->
  G C P + G C Q <= 2 * distortion (barycenter C Q) P Q.
Proof.
move=> sP sQ; apply: le_trans (ler_wpmul2l (ler0n _ 2) (distortion_ge _ sP sQ)).
rewrite !G_gain // addrACA -opprD mulrBr [2 * total]mulr_natl ler_sub // !gain_pairing.
apply: pairing_cauchy => //; split=> i; last under eq_bigr do rewrite (togetherC P) (togetherC Q).
  by rewrite sumrB !together_rows ?subrr.
by rewrite sumrB !together_rows ?subrr.
Qed.
End Barycenter.

Theorem barycenter_formula_proof R : barycenter_formula R.
Proof.
move=> N n C h wh constant; split=> [T sT|epsilon epsilon0].
  split=> [D||]; first exact: G_least sT; rewrite (G_gain C sT); congr (_ - _).
    apply: eq_sum2 => k l; rewrite (meansK C k l sT sT).
    by rewrite -[barycenter _ _ _ _]/(means C T T k l); ring.
  by apply: eq_sum2 => k l; rewrite mulrA.
have [c c0 lipschitz] := G_lipschitz n C wh; have c1 : 0 < c + 1 by rewrite ltr_paddl.
have delta0 := divr_gt0 epsilon0 c1; exists (epsilon / (c + 1)) => // P Q sP sQ near.
have small : epsilon / (c + 1) * c <= epsilon.
  by rewrite mulrAC ler_pdivr_mulr // ler_pmul2l // ler_addl.
rewrite ler_norml ler_oppl opprB !(le_trans _ small) // lipschitz ?(ltW delta0) // => i k.
  exact: le_trans (ler_norm _) (near i k).
by apply: le_trans (ler_norm _) _; rewrite distrC.
Qed.

Theorem barycenter_concavity_proof R : barycenter_concavity R.
Proof.
move=> N n C h P Q t _ definite sP sQ t01; have sT := mix_semi_relaxed sP sQ t01.
apply: below_chord t01 (G_tangent definite sP sT) (G_tangent definite sQ sT) _.
by rewrite -pairing_mix.
Qed.

(* There are finitely many partitions, so one of them is best. *)
Theorem hard_clustering_proof R : hard_clustering R.
Proof.
move=> N n C h n0 [h0 _] definite; pose k0 := Ordinal n0.
pose score (f : {ffun 'I_N -> 'I_n}) := G C (hard h f).
case: (@arg_minP _ _ _ [ffun=> k0] xpredT score isT) => f _ least.
exists (barycenter C (hard h f)), (hard h f).
split=> [||D Q sQ]; [exact: hard_semi_relaxed | exact: hard_membership |].
have [g cheaper] := cheapest k0 (costs L2 C (barycenter C Q)) sQ.
apply: le_trans (least g isT) (le_trans _ (G_least C D sQ)).
exact: below_mean (G_tangent definite (hard_semi_relaxed g h0) sQ) cheaper.
Qed.

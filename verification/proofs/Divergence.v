(* Lemma C.3. The loss is 0 exactly when some map carries C into D on the nodes that have weight. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum.
From DistR Require Import Statements Sums.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Divergence.
Variables (R : realFieldType) (N n : nat) (L : loss R).
Variables (C : matrix R N N) (D : matrix R n n) (h : vector R N).
Hypotheses (h_weights : weights h) (L_divergence : forall i j k l, divergence L (C i j) (D k l)).

Definition carries f := forall i j, h i != 0 -> h j != 0 -> C i j = D (f i) (f j).

Lemma choose_on_support (p : 'I_N -> pred 'I_n) :
  (forall i, h i != 0 -> exists k, p i k) -> exists f, forall i, h i != 0 -> p i (f i).
Proof.
move=> some; have /sum_neq0[i0 /some[k0 _]] : \sum_i h i != 0 by rewrite h_weights.2 oner_neq0.
exists (fun i => odflt k0 [pick k | p i k]) => i /some[k].
by case: pickP => // ->.
Qed.

Lemma term_ge0 T i j k l : semi_relaxed h T -> 0 <= L (C i j) (D k l) * T i k * T j l.
Proof. by case=> T0 _; rewrite !mulr_ge0 // (L_divergence i j k l).1. Qed.

Lemma zero_carries T : semi_relaxed h T -> E L C D T = 0 -> exists f, carries f.
Proof.
move=> sT zero; have [i|f used] := @choose_on_support (fun i k => T i k != 0).
  by rewrite -sT.2 => /sum_neq0.
exists f => i j /used Ti /used Tj; apply/(L_divergence i j _ _).2/eqP.
have terms i' j' k l := term_ge0 i' j' k l sT.
have /sum2_eq0 := sum2_eq0 (fun i j => sum2_ge0 (terms i j)) zero i j.
by move=> /(_ (terms i j) (f i) (f j))/eqP; rewrite !mulf_eq0 (negbTE Ti) (negbTE Tj) !orbF.
Qed.

Lemma carries_zero f : carries f -> E L C D (hard h f) = 0.
Proof.
move=> same; rewrite E_hard big1 // => i _; rewrite big1 // => j _.
have [->|hi] := eqVneq (h i) 0; first by rewrite mulr0 mul0r.
have [->|hj] := eqVneq (h j) 0; first by rewrite mulr0.
by rewrite ((L_divergence i j _ _).2.2 (same i j hi hj)) !mul0r.
Qed.

Lemma carries_isomorphic f : carries f -> exists2 g, weights g & weakly_isomorphic C h D g.
Proof.
case: h_weights => h0 h1 same; pose g k := \sum_(i | f i == k) h i; exists g.
  by split=> [k|]; [exact: sumr_ge0 | rewrite -h1 [RHS](partition_big f xpredT)].
by exists n, D, g; split; [exists f | exists id; split=> // k; rewrite big_pred1_eq].
Qed.

Lemma isomorphic_carries g : weakly_isomorphic C h D g -> exists f, carries f.
Proof.
case=> p [K [w [[u [CK hw]] [v [DK gw]]]]].
have [i hi|f twin] := @choose_on_support (fun i k => (v k == u i) && (g k != 0)).
  apply: sum_neq0; rewrite gw -hw; apply: contra_neq hi => /psumr_eq0P; apply=> // j _.
  exact: h_weights.1.
exists f => i j hi hj; have /andP[/eqP vi gi] := twin i hi; have /andP[/eqP vj gj] := twin j hj.
by rewrite CK // DK // vi vj.
Qed.
End Divergence.

Theorem srgw_divergence_proof R : srgw_divergence R.
Proof.
move=> N n L C D h wh dL; split=> [T sT|].
  by do 2!apply: sum2_ge0 => ? ?; apply: (term_ge0 dL) sT.
split=> [[T sT /(zero_carries wh dL sT)[f]]|[g _ /(isomorphic_carries wh)[f same]]].
  exact: carries_isomorphic.
by exists (hard h f); [exact: hard_semi_relaxed wh.1 | exact: carries_zero].
Qed.

(* Reduction as GW, where averaging the points does as well as a soft coupling: Theorem 3.2 (i) and
   Propositions B.1 and B.2. Lemma 3.1 and Proposition B.5 need only permutations. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum ring.
From DistR Require Import Statements Sums Birkhoff.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Permutations.
Variables (R : realFieldType) (N : nat).
Implicit Types (C D T : matrix R N N) (s : 'S_N).
Let h := @uniform R N.

Lemma size_neq0 (i : 'I_N) : N%:R != 0 :> R.
Proof. by rewrite pnatr_eq0 -lt0n (leq_ltn_trans _ (ltn_ord i)). Qed.

Lemma permutation_coupling (m : R) s : 0 <= m -> coupling (fun=> m) (fun=> m) (hard (fun=> m) s).
Proof.
by move=> m0; split=> [|k]; [apply: hard_semi_relaxed | rewrite -(permKV s k) hard_column].
Qed.

Lemma uniform_coupling s : coupling h h (hard h s).
Proof. by apply: permutation_coupling; rewrite invr_ge0 ler0n. Qed.

Lemma E_permutation L C D s : N%:R ^+ 2 * E L C D (hard h s) = DR L C (fun i j => D (s i) (s j)).
Proof.
rewrite E_hard mulr_sum2; apply: eq_sum2 => i j.
by rewrite /h /uniform; field; apply: size_neq0 i.
Qed.

Lemma DR_identity L C D : DR L C (fun i j => D (perm_one _ i) (perm_one _ j)) = DR L C D.
Proof. by apply: eq_sum2 => i j; rewrite !perm1. Qed.

Lemma identity_matches L C D : exists2 T, coupling h h T & N%:R ^+ 2 * E L C D T <= DR L C D.
Proof.
by exists (hard h (perm_one _)); [exact: uniform_coupling | rewrite E_permutation DR_identity].
Qed.

Lemma DR_equivariant point L C (C_Z : ('I_N -> point) -> matrix R N N) Z s : equivariant C_Z ->
  DR L C (C_Z (fun k => Z (s k))) = DR L C (fun i j => C_Z Z (s i) (s j)).
Proof. by move=> relabel; apply: eq_sum2 => i j; rewrite relabel. Qed.

Lemma pairing_permutation W T U (m : R) : coupling (fun=> m) (fun=> m) T ->
  exists s, pairing W (hard (fun=> m) s) U <= pairing W T U.
Proof. by move/(birkhoff (slope W U)) => [s lower]; exists s; rewrite !pairing_slope. Qed.
End Permutations.

Theorem gromov_monge_proof R : gromov_monge R.
Proof.
move=> N point L C C_Z relabel plain monge.
have mongeE Z s : monge Z s = plain (fun k => Z (s k)) by apply/esym/DR_equivariant.
have plainE Z : monge Z (perm_one _) = plain Z by apply: DR_identity.
split=> [v|Z least Y t|Z s least Y]; last by rewrite -mongeE -plainE.
  by split=> [[Z <-]|[Z [s <-]]]; [exists Z, (perm_one _) | exists (fun k => Z (s k))].
by rewrite plainE mongeE.
Qed.

(* Birkhoff's theorem, applied to each of the two couplings in turn. *)
Theorem bilinear_if_proof R : bilinear_if R.
Proof.
move=> N L C family f stable [s least] D member; pose W := costs L C D.
have fE (s1 s2 : 'S_N) : pairing W (hard (fun=> 1) s1) (hard (fun=> 1) s2) = f s1 s2 D.
  by apply: eq_sum2 => i j; under eq_bigr do rewrite sum_hard mulr1; rewrite sum_hard mulr1.
split=> [|T cT].
  exists (hard (fun=> 1) (perm_one _)); first exact: permutation_coupling ler01.
  by rewrite E_pairing fE /f DR_identity.
have [s1 first] := pairing_permutation W T cT.
have [s2] := pairing_permutation (flip W) (hard (fun=> 1) s1) cT.
rewrite -!(pairing_flip W) fE.
have [D' member' lower] := least s1 s2 D member => second.
by exists (fun i j => D' (s i) (s j)); [apply: stable | apply: le_trans (le_trans second first)].
Qed.

Section Jensen.
Variables (R : realFieldType) (N : nat) (B : R -> Prop) (f : R -> R).
Hypothesis convex : convex_on B f.

Lemma jensen (w x : vector R N) : weights w -> (forall i, B (x i)) ->
  B (\sum_i x i * w i) /\ f (\sum_i x i * w i) <= \sum_i f (x i) * w i.
Proof.
move=> [w0 w1] inside; have /sum_neq0[i0 _] : \sum_i w i != 0 by rewrite w1 oner_neq0.
pose centre W S V := 0 <= W /\ exists m, [/\ B m, S = m * W & f m * W <= V].
suff [_ [m [Bm ->]]] : centre (\sum_i w i) (\sum_i x i * w i) (\sum_i f (x i) * w i).
  by rewrite w1 !mulr1.
apply: big_rec3 => [|i W _ V _ [W0 [m [Bm -> lower]]]].
  by split=> //; exists (x i0); rewrite !mulr0.
have sum0 := addr_ge0 (w0 i) W0; split=> //; have := sum0; rewrite le0r => /orP[|positive].
  by rewrite paddr_eq0 // => /andP[/eqP-> _]; exists m; rewrite !mulr0 !add0r.
pose t := w i / (w i + W); have nonzero := lt0r_neq0 positive.
have [|Bt below] := @convex (x i) m t (inside i) Bm.
  by rewrite divr_ge0 //= ler_pdivr_mulr // mul1r ler_addl.
exists (t * x i + (1 - t) * m); split=> //; first by rewrite /t; field.
apply: le_trans (ler_wpmul2r sum0 below) (le_trans _ (ler_add (lexx _) lower)).
by rewrite le_eqVlt /t; apply/predU1l; field.
Qed.

Lemma jensen_form (D : matrix R N N) x y : weights x -> weights y -> (forall k l, B (D k l)) ->
  B (form D x y) /\ f (form D x y) <= form (fun k l => f (D k l)) x y.
Proof.
have rows (A : matrix R N N) : form A x y = \sum_k (\sum_l A k l * y l) * x k.
  by apply: eq_bigr => k _; rewrite mulr_suml; apply: eq_bigr => l _; rewrite mulrAC.
move=> wx wy inside; rewrite !rows; have each k := jensen wy (inside k).
have [Bmean lower] := jensen wx (fun k => (each k).1); split=> //; apply: le_trans lower _.
by apply: ler_sum => k _; rewrite ler_wpmul2r ?wx.1 ?(each k).2.
Qed.
End Jensen.

Lemma row_weights (R : realFieldType) N (T : matrix R N N) i : doubly_stochastic T -> weights (T i).
Proof. by case=> -[]. Qed.

Theorem sufficient_condition_proof R : sufficient_condition R.
Proof.
move=> N point L B C C_Z inside convex no_gain.
split=> [Z|Z T [[T0 rows] columns]]; first exact: identity_matches.
pose S i k := N%:R * T i k; have dS : doubly_stochastic S.
  split; first split=> [i k|i]; last move=> i; first by rewrite mulr_ge0 ?ler0n.
    by rewrite -mulr_sumr rows mulfV // (size_neq0 _ i).
  by rewrite -mulr_sumr columns mulfV // (size_neq0 _ i).
have [Y lower] := no_gain Z S dS; exists Y; apply: le_trans lower _.
rewrite mulr_sum2; apply: ler_sum => i _; apply: ler_sum => j _.
have [_] := jensen_form (convex i j) (row_weights i dS) (row_weights j dS) (inside Z).
by congr (_ <= _); rewrite mulr_sum2; apply: eq_sum2 => k l; rewrite /S; ring.
Qed.

Theorem stable_image_proof R : stable_image R.
Proof.
move=> N point L B C C_Z inside convex stable.
apply: sufficient_condition_proof inside convex _ => Z T /(stable Z)[Y same]; exists Y.
by do 2!apply: ler_sum => ? _; rewrite same.
Qed.

Theorem dominated_image_proof R : dominated_image R.
Proof.
move=> N point L B C C_Z inside convex rising dominated.
apply: (sufficient_condition_proof inside convex) => Z T dT.
have [Y below] := dominated Z T dT; exists Y; apply: ler_sum => i _; apply: ler_sum => j _.
by have [? _] := jensen_form (convex i j) (row_weights i dT) (row_weights j dT) (inside Z); auto.
Qed.

Lemma L2_convex (R : realFieldType) (a : R) : convex_on (fun=> True) (L2 a).
Proof.
move=> x y t _ _ /andP[t0 t1]; split=> //; rewrite -subr_ge0.
have : 0 <= t * (1 - t) * (x - y) ^+ 2 by rewrite mulr_ge0 ?sqr_ge0 // mulr_ge0 ?subr_ge0.
by congr (0 <= _); rewrite /L2; ring.
Qed.

(* The points Y = T Z have the averaged inner products. *)
Theorem spectral_methods_proof R : spectral_methods R.
Proof.
move=> N d C; apply: (@stable_image_proof _ _ _ _ (fun=> True)) => // [i j|Z T _].
  exact: L2_convex.
exists (fun i c => \sum_k T i k * Z k c) => i j.
rewrite [LHS]/gram; under eq_bigr do rewrite mul_sums.
rewrite exchange_big; apply: eq_bigr => k _; rewrite exchange_big; apply: eq_bigr => l _.
by rewrite !mulr_suml; apply: eq_bigr => c _; ring.
Qed.

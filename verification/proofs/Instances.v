(* Each theorem on data that meet its hypotheses, so that none is true for want of a case. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum ssrint rat ring.
From DistR Require Import Statements Sums Rationals Reduction Neighbours Definite.
From DistR Require Import Divergence Barycenter Algorithms Groups Spectral.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

(* The points 0, 1 and 2 of a line, with the weights 1/6, 2/6 and 3/6. *)
Definition x (i : 'I_3) : int := i.
Definition h : vector Q 3 := fun i => i.+1%:R / 6.
Definition distances N (z : 'I_N -> int) : matrix Q N N := fun i j => (z i - z j)%:~R ^+ 2.
Definition closeness : matrix Q 3 3 := fun i j => 5 - distances x i j.

Lemma h_weights : weights h.
Proof.
by split=> [i|]; [rewrite divr_ge0 ?ler0n | rewrite !big_ord_recl big_ord0; apply/eqP].
Qed.

Lemma less_distances_CPD N (z : 'I_N -> int) c C :
  (forall i j, C i j = c - distances z i j) -> CPD C.
Proof.
move=> CE; split=> [i j|v v0]; first by rewrite !CE /distances; ring.
pose m := \sum_i (z i)%:~R * v i; pose u i := (c / 2 - (z i)%:~R ^+ 2) * v i.
have -> : form C v v =
    2 * (m * m) + (\sum_i u i) * (\sum_i v i) + (\sum_i v i) * (\sum_i u i).
  by rewrite !mul_sums mulr_sum2 !sum2D; apply: eq_sum2 => i j; rewrite CE /distances /u; field.
by rewrite v0 mulr0 mul0r !addr0 mulr_ge0 // sqr_ge0.
Qed.

Lemma closeness_CPD : CPD closeness.
Proof. exact: less_distances_CPD. Qed.

Lemma distances_CND : CND (distances x).
Proof. by apply: (@less_distances_CPD _ x 0) => i j; rewrite sub0r. Qed.

Lemma closeness_gt0 i j : 0 < closeness i j.
Proof. by move: i j; do 2![case=> -[|[|[|//]]] ?]. Qed.

Definition closeness_ge0 i j := ltW (closeness_gt0 i j).

Lemma distances_ge0 i j : 0 <= distances x i j.
Proof. exact: sqr_ge0. Qed.

(* A graph whose first two nodes are twins, and the graph that merges them. Neither is symmetric. *)
Definition with_twins := of_rows 3 3 [:: [:: 1; 1; 2]; [:: 1; 1; 2]; [:: 3; 3; 0]].
Definition merged := of_rows 2 2 [:: [:: 1; 2]; [:: 3; 0]].
Definition absolute : loss Q := fun a b => `|a - b|.

(* Couplings of the weights h: two partitions, and a soft coupling between them. *)
Definition cut m (i : 'I_3) : 'I_2 := if (i < m)%N then ord0 else ord_max.
Definition partition m := hard h (cut m).
Definition soft := mix (1 / 3) (partition 1) (partition 2).

Lemma partition_semi_relaxed m : semi_relaxed h (partition m).
Proof. exact: hard_semi_relaxed h_weights.1. Qed.

Lemma soft_semi_relaxed : semi_relaxed h soft.
Proof. by apply: mix_semi_relaxed => //; apply: partition_semi_relaxed. Qed.

(* Couplings of uniform weights: the identity, and an exchange of two points. *)
Definition stay := hard (@uniform Q 3) (perm_one _).
Definition swap := hard (@uniform Q 3) (tperm ord0 ord_max).

(* SNE in base 2: integer points, K = 2^-d^2, and rows that sum to 1. *)
Definition kernel (z : 'I_3 -> int) k l : Q := 2^-1 ^+ (`|z k - z l| ^ 2).
Definition sne z : matrix Q 3 3 := fun k l => kernel z k l / \sum_m kernel z k m.

Lemma log2_kernel z k l : log2 (kernel z k l) = 0 - distances z k l.
Proof.
have -> : distances z k l = (`|z k - z l| ^ 2)%:R.
  by rewrite natrX natr_absz intr_norm real_normK ?num_real.
rewrite /kernel; elim: (_ ^ 2)%N => [|m IH]; first exact/eqP.
by rewrite exprS log2M ?exprn_gt0 // IH (_ : log2 2^-1 = -1) ?mulrS; [ring | apply/eqP].
Qed.

Lemma sne_equivariant : equivariant sne.
Proof. by move=> z s k l; rewrite /sne [in RHS](reindex_inj (@perm_inj _ s)). Qed.

Lemma sne_rescales z : rescales log2 (sne z) (kernel z).
Proof.
have K0 k l : 0 < kernel z k l by rewrite exprn_gt0.
exists (fun k => (\sum_m kernel z k m)^-1), (fun=> 1); split=> [k l|k l|].
- by rewrite mulr1 mulrC.
- by rewrite invr_gt0 big_ord_recl ltr_paddr ?sumr_ge0 // => m _; apply: ltW.
exact: less_distances_CPD (log2_kernel z).
Qed.

(** Section 3 and Appendix B. *)

(* The points x solve DR for their own similarity, and so solve the Gromov-Monge problem. *)
Example gromov_monge_instance z (s : 'S_3) :
  DR L2 (sne x) (sne x) <= DR L2 (sne x) (fun i j => sne z (s i) (s j)).
Proof.
have [_ /(_ x) solves _] := gromov_monge_proof L2 (sne x) sne_equivariant.
rewrite -[leLHS]DR_identity; apply: solves => y.
by do 2!apply: ler_sum => ? _; rewrite /L2 subrr expr0n sqr_ge0.
Qed.

Example spectral_methods_instance : reduction_is_GW L2 with_twins (@gram Q 3 1).
Proof. exact: spectral_methods_proof. Qed.

Example neighbor_embedding_instance : reduction_is_GW (KL log2) closeness sne.
Proof.
apply: neighbor_embedding_proof log2M closeness_ge0 closeness_CPD sne_equivariant _ => z.
by exists (kernel z); apply: sne_rescales.
Qed.

Example kl_concavity_instance (value := E (KL log2) closeness (sne x)) :
  1 / 3 * value stay + (1 - 1 / 3) * value swap <= value (mix (1 / 3) stay swap).
Proof.
by apply: kl_concavity_proof log2M closeness_ge0 closeness_CPD (sne_rescales x)
  (uniform_coupling _ _) (uniform_coupling _ _) _.
Qed.

Example hollow_affinities_instance : ~ CPD (distances x).
Proof.
apply: hollow_affinities_proof distances_ge0 _ _ => [i|]; first by rewrite /distances subrr.
by exists ord0, ord_max.
Qed.

(* The differences of points on a line are stable: averaging them averages the points. *)
Definition gaps (z : vector Q 3) : matrix Q 3 3 := fun k l => z k - z l.

Lemma gaps_stable z T : doubly_stochastic T ->
  exists y, forall i j, gaps y i j = averaged T (gaps z) i j.
Proof.
move=> [[_ rows] _]; exists (fun i => \sum_k z k * T i k) => i j.
rewrite /gaps -[X in X - _]mulr1 -[X in _ - X]mul1r -{1}(rows j) -(rows i) !mul_sums sum2B.
by apply: eq_sum2 => k l; ring.
Qed.

Example sufficient_condition_instance : reduction_is_GW L2 with_twins gaps.
Proof.
apply: (@sufficient_condition_proof _ _ _ _ (fun=> True)) => // [i j|z T /(gaps_stable z)[y same]].
  exact: L2_convex.
by exists y; do 2!apply: ler_sum => ? _; rewrite same.
Qed.

Example stable_image_instance : reduction_is_GW absolute with_twins gaps.
Proof.
apply: (@stable_image_proof _ _ _ _ (fun=> True)) gaps_stable => // i j a b t _ _ /andP[t0 t1].
split=> //; rewrite /absolute; move: (with_twins i j) => c.
have -> : c - (t * a + (1 - t) * b) = t * (c - a) + (1 - t) * (c - b) by ring.
by rewrite (le_trans (ler_norm_add _ _)) // !normrM (ger0_norm t0) (@ger0_norm _ (1 - t)) ?subr_ge0.
Qed.

Example dominated_image_instance :
  reduction_is_GW *%R closeness (fun z k l => L2 1 (gaps z k l)).
Proof.
apply: (@dominated_image_proof _ _ _ _ (fun=> True)) => // [i j a b t _ _ _|i j a b _ _|z T dT].
- by rewrite mulrDr !(mulrCA (closeness i j)).
- by apply: ler_wpmul2l; apply: closeness_ge0.
have [y same] := gaps_stable z dT; exists y => i j; rewrite same.
by have [] := @jensen_form _ _ _ _ (L2_convex 1) (gaps z) _ _ (row_weights i dT) (row_weights j dT).
Qed.

(* The matrices with entries from 0 to 1, among which two permutations gain nothing. *)
Definition box (D : matrix Q 3 3) := forall k l, 0 <= D k l <= 1.

Example bilinear_if_instance D T : box D -> doubly_stochastic T ->
  exists2 D', box D' & DR L2 with_twins D' <= E L2 with_twins D T.
Proof.
move=> inside; apply: (bilinear_if_proof _ _ inside).2 => [A s boxed k l|]; first exact: boxed.
exists (perm_one _) => s1 s2 A boxed.
exists (fun k l => A (s1 k) (s2 l)) => [k l|]; first exact: boxed.
by do 2!apply: ler_sum => ? _; rewrite !perm1.
Qed.

(** Section 4.1 and Appendix C. *)

Example free_weights_instance : exists2 g, weights g & coupling h g soft.
Proof. exact/(free_weights_proof L2 with_twins merged soft h_weights).1/soft_semi_relaxed. Qed.

Lemma twins_merge : E L2 with_twins merged (partition 2) = 0.
Proof. by rewrite E_hard !big_ord_recl !big_ord0; apply/eqP. Qed.

Example gw_zeros_instance : weakly_isomorphic with_twins h merged (@uniform Q 2).
Proof.
have [||[_ same] [zeros _]] :=
  @gw_zeros_proof Q 3%N 2%N absolute with_twins merged h (@uniform Q 2) h_weights.
- by split=> //; rewrite !big_ord_recl big_ord0; apply/eqP.
- by move=> i j k l; split; [exact: normr_ge0 | rewrite (rwP eqP) normr_eq0 subr_eq0; split=> /eqP].
apply/zeros/same; split=> [T [sT _]|]; first by apply: E_ge0 sT => *; apply: L2_divergence.
exists (partition 2); last exact: twins_merge.
split=> [|[[|[|//]] ?]]; first exact: partition_semi_relaxed.
  by rewrite !big_ord_recl big_ord0; apply/eqP.
by rewrite !big_ord_recl big_ord0; apply/eqP.
Qed.

Example srgw_divergence_instance :
  exists2 g, weights g & weakly_isomorphic with_twins h merged g.
Proof.
have [*|_ [zero _]] := @srgw_divergence_proof Q 3%N 2%N L2 with_twins merged h h_weights.
  exact: L2_divergence.
by apply: zero; exists (partition 2); [exact: partition_semi_relaxed | exact: twins_merge].
Qed.

Example trivial_solutions_instance :
  E *%R closeness merged (hard h (fun=> ord_max)) <= E *%R closeness merged soft.
Proof.
apply: (trivial_solutions_proof h_weights _ _).2 soft_semi_relaxed => [i j a b|].
  by apply: ler_wpmul2l; apply: closeness_ge0.
by do 2![case=> -[|[|//]] ?].
Qed.

(** Section 4.2 and Appendix D, each for a CPD affinity and for a CND one. *)

Lemma either_definite C : C = closeness \/ C = distances x -> CPD C \/ CND C.
Proof. by case=> ->; [left; exact: closeness_CPD | right; exact: distances_CND]. Qed.

Example hard_clustering_instance C : C = closeness \/ C = distances x ->
  exists D (T : matrix Q 3 2), [/\ semi_relaxed h T, membership T
    & forall (D' : matrix Q 2 2) T', semi_relaxed h T' -> E L2 C D T <= E L2 C D' T'].
Proof. by move/either_definite; apply: hard_clustering_proof h_weights. Qed.

Example barycenter_formula_instance C : G C soft <= E L2 C merged soft.
Proof. by have [] := (barycenter_formula_proof 2%N C h_weights).1 _ soft_semi_relaxed. Qed.

Example barycenter_concavity_instance C : C = closeness \/ C = distances x ->
  1 / 3 * G C (partition 1) + (1 - 1 / 3) * G C (partition 2) <= G C soft.
Proof.
move/either_definite => definite.
by apply: barycenter_concavity_proof h_weights definite _ _ _ => //; apply: partition_semi_relaxed.
Qed.

Example trace_inequality_instance C : C = closeness \/ C = distances x ->
  trace C stay swap <= (trace C stay stay + trace C swap swap) / 2.
Proof.
move/either_definite/trace_inequality_proof; apply=> i.
  by rewrite !(uniform_coupling _ _).2.
by rewrite !(uniform_coupling _ _).1.2.
Qed.

(** Appendix E. *)

(* KL on an affinity that has zeros, and BCE at an end of its domain. *)
Example loss_decompositions_instance (p := KL_parts log2) (T := hard h id) :
  E (KL log2) (distances x) closeness T =
    form (fun i j => f1 p (distances x i j)) h h + F p (distances x) closeness T /\
  BCE log2 1 (1 / 4) = joined (BCE_parts log2) 1 (1 / 4).
Proof.
have [_ kl bce splits] := loss_decompositions_proof Q; split; last exact: bce log2M _ _.
apply: splits (hard_semi_relaxed _ h_weights.1) _ => i j k l.
exact: kl log2M (distances_ge0 i j) (closeness_gt0 k l).
Qed.

Example gradient_instance T i k (half := fun C => F12 L2_parts C C T i k) :
  half closeness + half (transpose closeness) = 2 * half closeness.
Proof. exact: (gradient_proof _ _ _ _).2 closeness_CPD.1 closeness_CPD.1 i k. Qed.

(* This one has no hypothesis. *)
Example line_search_instance := line_search_proof L2_parts with_twins merged soft (partition 1).

(** Ours. *)

(* One sweep under KL, which proposes the second prototype to every sample. *)
Example single_moves_instance :=
  (single_moves_proof (KL_parts log2) with_twins merged h_weights.1).2
    (fun _ _ => ord_max) (enum 'I_3) (cut 2).

(* Under KL, with a group whose mean affinity is 0. The two groups are shared out evenly. *)
Example contraction_instance (L := joined (KL_parts log2)) (T := partition 2)
  (M := barycenter with_twins T) (S := fun a (k : 'I_3) => mass T a / 3) :
  E L with_twins closeness (lifted T S) = E L M closeness S + E L with_twins M T.
Proof.
have sT := partition_semi_relaxed 2.
have [] // := @contraction_proof Q _ _ _ (KL_parts log2) with_twins closeness h T S.
  by move=> a b; rewrite /joined /= subrK subrr.
split=> [a k|a]; first by rewrite divr_ge0 ?(mass_ge0 a sT).
by rewrite sumr_const card_ord -[LHS]mulr_natr divfK.
Qed.

(* An affinity without its diagonal, which is not CPD until 5 I is added. *)
Definition hollow i j := closeness i j - (if i == j then 5 else 0).

Example nearly_cpd_instance T : coupling (@uniform Q 3) (@uniform Q 3) T -> exists s : 'S_3,
  DR (KL log2) hollow (fun i j => sne x (s i) (s j))
    - 5 * 3 * ((\sum_k \sum_l - log2 (kernel x k l)) / 3 ^+ 2)
  <= 3 ^+ 2 * E (KL log2) hollow (sne x) T.
Proof.
apply: nearly_cpd_proof log2M _ _ _ (sne_rescales x) _ => //; first by do 2![case=> -[|[|[|//]]] ?].
  by apply: (@less_distances_CPD _ x 5) => i j; rewrite subrK.
by move=> k; rewrite /kernel subrr.
Qed.

(* PCA from three dimensions to one. *)
Example spectral_couplings_are_hard_instance (Z : matrix Q 2 1) :
  exists (D : matrix Q 2 2) T, [/\ inner_products 1 D, semi_relaxed h T, membership T
    & E L2 (gram with_twins) D T <= E L2 (gram with_twins) (gram Z) soft].
Proof.
have products n d (Y : matrix Q n d) : inner_products d (gram Y).
  by exists Y, (fun=> 1); split=> // k l; apply: eq_bigr => c _; rewrite mul1r.
have definite := inner_products_PSD (products _ _ with_twins).
exact: (spectral_couplings_are_hard_proof h_weights definite (products _ _ Z)).2 soft_semi_relaxed.
Qed.

(* A function on the rationals that is positive and increasing, as exp is. *)
Definition rising (a : Q) := if a < 0 then (1 - a)^-1 else 1 + a.

Example frozen_start_instance slopes i k :
  foldl (mirror_step rising (1 / 10) h) (partition 2) slopes i k = partition 2 i k.
Proof.
have below (a : Q) : a < 0 -> 0 < 1 - a by rewrite subr_gt0 => /lt_trans; apply.
have [||||_ _] // := @frozen_start_proof Q _ _ rising (1 / 10) h (partition 2).
- by move=> a; rewrite /rising; case: (ltP a 0) => [/below|/ltr_paddr->]; rewrite ?invr_gt0.
- move=> a b ab; rewrite /rising; case: (ltP a 0) => a0; case: (ltP b 0) => b0.
    by rewrite ltf_pinv ?posrE ?below // ltr_add2l ltr_opp2.
    by rewrite ltr_paddr // invf_lt1 ?below // ltr_addl oppr_gt0.
    by have := lt_trans ab b0; rewrite ltNge a0.
  by rewrite ltr_add2l.
- exact: partition_semi_relaxed.
by apply; apply: hard_membership.
Qed.

(* Each theorem on data that meet its hypotheses, so that none is true for want of a case. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum ssrint rat ring.
From DistR Require Import Statements Sums Rationals Barycenter Divergence Reduction.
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
have -> : \sum_i \sum_j C i j * v i * v j =
    2 * (m * m) + (\sum_i u i) * (\sum_i v i) + (\sum_i v i) * (\sum_i u i).
  by rewrite !mul_sums mulr_sum2 !sum2D; apply: eq_sum2 => i j; rewrite CE /distances /u; field.
by rewrite v0 mulr0 mul0r !addr0 mulr_ge0 // sqr_ge0.
Qed.

Lemma closeness_CPD : CPD closeness.
Proof. exact: less_distances_CPD. Qed.

(* Lemma C.3 with L2: a graph whose first two nodes are twins, and the graph that merges them. *)
Definition with_twins := of_rows 3 3 [:: [:: 1; 1; 2]; [:: 1; 1; 2]; [:: 3; 3; 0]].
Definition merged := of_rows 2 2 [:: [:: 1; 2]; [:: 3; 0]].

Example srgw_divergence_instance :
  exists2 g, weights g & weakly_isomorphic with_twins h merged g.
Proof.
have [|_ [zero _]] := @srgw_divergence_proof Q 3%N 2%N L2 with_twins merged h h_weights.
  move=> i j k l; split; first exact: sqr_ge0.
  by rewrite (rwP eqP) sqrf_eq0 subr_eq0; split=> /eqP.
apply: zero; exists (hard h (fun i => if (i < 2)%N then ord0 else ord_max)).
  exact: hard_semi_relaxed h_weights.1.
by rewrite E_hard !big_ord_recl !big_ord0; apply/eqP.
Qed.

(* Theorem 3.2 (i) has no hypothesis: here it is on a matrix that is not even symmetric. *)
Example spectral_methods_instance : reduction_is_GW L2 with_twins (@gram Q 3 1).
Proof. exact: spectral_methods_proof. Qed.

(* Theorem 4.1 in two clusters, for a CPD affinity and for a CND one. *)
Example hard_clustering_instance C : C = closeness \/ C = distances x ->
  exists D (T : matrix Q 3 2), [/\ semi_relaxed h T, membership T
    & forall (D' : matrix Q 2 2) T', semi_relaxed h T' -> E L2 C D T <= E L2 C D' T'].
Proof.
move=> either; apply: hard_clustering_proof h_weights _ => //.
case: either => ->; [left; exact: closeness_CPD | right].
by apply: (@less_distances_CPD _ x 0) => i j; rewrite sub0r.
Qed.

(* Theorem 3.2 (ii) for SNE in base 2: integer points, K = 2^-d^2, and rows that sum to 1. *)
Definition kernel (z : 'I_3 -> int) k l : Q := 2^-1 ^+ (`|z k - z l| ^ 2).
Definition sne z : matrix Q 3 3 := fun k l => kernel z k l / \sum_m kernel z k m.

Lemma log2_kernel z k l : log2 (kernel z k l) = 0 - distances z k l.
Proof.
have -> : distances z k l = (`|z k - z l| ^ 2)%:R.
  by rewrite natrX natr_absz intr_norm real_normK ?num_real.
rewrite /kernel; elim: (_ ^ 2)%N => [|m IH]; first exact/eqP.
by rewrite exprS log2M ?exprn_gt0 // IH (_ : log2 2^-1 = -1) ?mulrS; [ring | apply/eqP].
Qed.

Example neighbor_embedding_instance : reduction_is_GW (KL log2) closeness sne.
Proof.
apply: neighbor_embedding_proof log2M _ closeness_CPD _ _ => [|z s k l|z].
- by do 2![case=> -[|[|[|//]]] ?].
- by rewrite /sne [in RHS](reindex_inj (@perm_inj _ s)).
have K0 k l : 0 < kernel z k l by rewrite exprn_gt0.
exists (fun k => (\sum_m kernel z k m)^-1), (fun=> 1), (kernel z); split=> [k l|k l|].
- by rewrite mulr1 mulrC.
- by rewrite invr_gt0 big_ord_recl ltr_paddr ?sumr_ge0 // => m _; apply: ltW.
exact: less_distances_CPD (log2_kernel z).
Qed.

(* Theorem 3.2 (ii), and its extension to affinities that are nearly CPD. A concave loss lies below
   its tangent at T, which some permutation minimises. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum ring.
From DistR Require Import Statements Sums Definite Birkhoff Reduction.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Logarithm.
Variables (R : realFieldType) (log : R -> R).
Hypothesis logM : logarithm log.

Lemma log1 : log 1 = 0.
Proof. by apply: (addrI (log 1)); rewrite -logM ?ltr01 // mulr1 addr0. Qed.

Lemma log_ratio a b : 0 < a -> 0 < b -> log (a / b) = log a - log b.
Proof. by move=> a0 b0; apply: (canRL (addrK _)); rewrite -logM ?divr_gt0 ?divfK ?lt0r_neq0. Qed.

Lemma xlog_ratio a b : 0 <= a -> 0 < b -> a * log (a / b) = a * (log a - log b).
Proof. by rewrite le0r => /predU1P[->|a0] b0; rewrite ?mul0r ?log_ratio. Qed.

(* Along a centred direction, a term of the loss vanishes unless it has all four indices. *)
Lemma KL_curvature N n (C : matrix R N N) (D K : matrix R n n) U :
  (forall i j, 0 <= C i j) -> rescales log D K -> centred U ->
  E (KL log) C D U = - pairing (costs *%R C (fun k l => log (K k l))) U U.
Proof.
move=> C0 [alpha [beta [factors positive _]]] [rows columns].
pose x i j k := C i j * (log (C i j) - 1 - log (alpha k)); pose y i j l := - C i j * log (beta l).
transitivity (pairing (fun i j k _ => x i j k) U U + pairing (fun i j _ => y i j) U U
    + pairing (fun _ _ => D) U U - pairing (costs *%R C (fun k l => log (K k l))) U U).
  rewrite !sum2D sum2B; apply: eq_sum2 => i j; rewrite !sum2D sum2B; apply: eq_sum2 => k l.
  have [a0 K0 b0] := positive k l.
  by rewrite /KL factors xlog_ratio ?mulr_gt0 // !logM ?mulr_gt0 // /x /y /costs; ring.
have no_l (z : 'I_N -> matrix R N n) : pairing (fun i j k _ => z i j k) U U = 0.
  by do 3![apply: big1 => ? _]; rewrite -mulr_sumr rows mulr0.
rewrite no_l pairing_flip no_l !add0r pairing_forms big1 ?sub0r // => k _.
by do 2![apply: big1 => ? _]; rewrite -mulr_sumr columns mulr0.
Qed.

Lemma rescales_CPD n (D K : matrix R n n) : rescales log D K -> CPD (fun k l => log (K k l)).
Proof. by case=> ? [? []]. Qed.

Lemma KL_concave N n (C : matrix R N N) (D K : matrix R n n) U :
  (forall i j, 0 <= C i j) -> CPD C -> rescales log D K -> centred U -> E (KL log) C D U <= 0.
Proof.
move=> C0 pC scaled cU; have pK := rescales_CPD scaled.
by rewrite (KL_curvature C0 scaled cU) oppr_le0 pairing_ge0.
Qed.
End Logarithm.

Theorem kl_concavity_proof R : kl_concavity R.
Proof.
move=> log N n C D K h g P Q t logM C0 pC scaled cP cQ /andP[t0 t1]; rewrite -subr_le0.
have share : 0 <= t * (1 - t) by rewrite mulr_ge0 ?subr_ge0.
have := mulr_ge0_le0 share (KL_concave logM C0 pC scaled (difference_centred cP cQ)).
congr (_ <= 0).
by do 2![rewrite !mulr_sum2 sum2D sum2B; apply: eq_sum2 => ? ?]; rewrite /mix; ring.
Qed.

Section Uniform.
Variables (R : realFieldType) (N : nat).
Implicit Types (A T U : matrix R N N) (s : 'S_N).
Let h := @uniform R N.

Lemma concave_permutation W T : (forall U, centred U -> pairing W U U <= 0) -> coupling h h T ->
  exists s, pairing W (hard h s) (hard h s) <= pairing W T T.
Proof.
move=> bends cT; have [s] := pairing_permutation (fun i j k l => W i j k l + flip W i j k l) T cT.
rewrite !pairingD -!(pairing_flip W) => lower; exists s.
have := bends _ (difference_centred (uniform_coupling R s) cT).
by rewrite pairing_difference subr_le0 => /le_trans/(_ lower); rewrite ler_add2r.
Qed.

(* Tr(T A T'). If A is CPD, it is least at the even coupling. *)
Definition spread A T := \sum_i form A (T i) (T i).

Lemma spread_pairing A T c :
  pairing (costs *%R (fun i j => if i == j then c else 0) A) T T = c * spread A T.
Proof.
rewrite mulr_sumr; apply: eq_bigr => i _; rewrite (bigD1 i) //= [X in _ + X]big1 ?addr0 => [|j].
  by rewrite mulr_sum2; apply: eq_sum2 => k l; rewrite /costs eqxx !mulrA.
by rewrite /costs eq_sym => /negbTE->; do 2![apply: big1 => ? _]; rewrite !mul0r.
Qed.

Lemma spread_ge A T : CPD A -> coupling h h T ->
  (\sum_k \sum_l A k l) / N%:R <= N%:R ^+ 2 * spread A T.
Proof.
move=> [_ pA] [[_ rows] columns]; pose u : R := N%:R^-1 ^+ 2.
have : 0 <= N%:R ^+ 2 * spread A (fun i k => T i k - u).
  rewrite mulr_ge0 ?sqr_ge0 // sumr_ge0 // => i _; apply: pA.
  by rewrite sumrB rows sumr_const card_ord -mulr_natr /h /uniform /u; field; apply: size_neq0 i.
have spreadE U : spread A U = \sum_k \sum_l A k l * \sum_i U i k * U i l.
  rewrite [LHS]exchange_big; apply: eq_bigr => k _; rewrite exchange_big; apply: eq_bigr => l _.
  by rewrite mulr_sumr; apply: eq_bigr => i _; rewrite mulrA.
rewrite -[X in _ -> is_true X]subr_ge0 !spreadE [_ / _]mulrC !mulr_sum2 sum2B; congr (0 <= _).
apply: eq_sum2 => k l; under eq_bigr do rewrite mulrBl !mulrBr.
rewrite !sumrB -mulr_suml -mulr_sumr !columns sumr_const card_ord -[_ * u *+ _]mulr_natr.
by rewrite /h /uniform /u; field; apply: size_neq0 k.
Qed.
End Uniform.

Theorem neighbor_embedding_proof R : neighbor_embedding R.
Proof.
move=> log N point C C_Z logM C0 pC relabel scaled.
split=> [Z|Z T cT]; first exact: identity_matches.
have [K /(KL_concave logM C0 pC) bends] := scaled Z.
have [s lower] := concave_permutation bends cT; exists (fun k => Z (s k)).
by rewrite (DR_equivariant _ _ _ _ relabel) -E_permutation ler_wpmul2l ?sqr_ge0.
Qed.

(* The loss less lambda Tr(T log K T') is concave, and that trace is 0 at a permutation. *)
Theorem nearly_cpd_proof R : nearly_cpd R.
Proof.
move=> log N C D K T lambda logM C0 lambda0 pC scaled unit cT slack.
pose A k l := log (K k l); have pA : CPD A := rescales_CPD scaled.
pose shift (c : R) := costs *%R (fun i j : 'I_N => if i == j then c else 0) A.
pose W i j k l := costs (KL log) C D i j k l + shift (- lambda) i j k l.
have WE U : pairing W U U = E (KL log) C D U - lambda * spread A U.
  by rewrite pairingD spread_pairing mulNr.
have [U cU|s] := @concave_permutation _ _ W T _ cT.
  rewrite WE (KL_curvature logM C0 scaled cU) -opprD oppr_le0 -spread_pairing -pairingD.
  have := pairing_ge0 pC pA cU; congr (0 <= _).
  by do 2![apply: eq_sum2 => ? ?]; rewrite /costs /= mulrDl.
rewrite !WE [spread A (hard _ _)]big1 ?mulr0 ?subr0 => [lower|i _]; last first.
  by rewrite /form; under eq_bigr do rewrite sum_hard mulrAC; rewrite sum_hard /A unit log1 ?mul0r.
exists s; rewrite -E_permutation ler_subl_addr; apply: le_trans (ler_wpmul2l (sqr_ge0 _) lower) _.
have -> : slack = - (lambda * ((\sum_k \sum_l A k l) / N%:R)).
  rewrite /slack; under eq_bigr do rewrite sumrN; rewrite sumrN.
  by have [->|?] := eqVneq (N%:R : R) 0; [rewrite invr0 !(mulr0, mul0r, oppr0) | rewrite /A; field].
by rewrite mulrBr ler_sub // [leRHS]mulrCA ler_wpmul2l ?spread_ge.
Qed.

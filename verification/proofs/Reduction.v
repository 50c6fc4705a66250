(* Theorem 3.2. The identity coupling gives one inequality for any model; each part of the theorem
   has its own reason for the other. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum ring.
From DistR Require Import Statements Sums Definite Birkhoff.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Reduction.
Variables (R : realFieldType) (N : nat).
Implicit Types (C D K T U : matrix R N N) (s : 'S_N).
Let h := @uniform R N.

Lemma size_neq0 (i : 'I_N) : N%:R != 0 :> R.
Proof. by rewrite pnatr_eq0 -lt0n (leq_ltn_trans _ (ltn_ord i)). Qed.

Lemma permutation_coupling s : coupling h h (hard h s).
Proof.
split=> [|k]; first by apply: hard_semi_relaxed => i; rewrite invr_ge0 ler0n.
by rewrite -(permKV s k) hard_column.
Qed.

Lemma E_permutation L C D s : N%:R ^+ 2 * E L C D (hard h s) = DR L C (fun i j => D (s i) (s j)).
Proof.
rewrite E_hard mulr_sum2; apply: eq_sum2 => i j.
by rewrite /h /uniform; field; apply: size_neq0 i.
Qed.

Lemma identity_matches L C D : exists2 T, coupling h h T & N%:R ^+ 2 * E L C D T <= DR L C D.
Proof.
exists (hard h (perm_one _)); first exact: permutation_coupling.
by rewrite E_permutation /DR; under eq_sum2 do rewrite !perm1.
Qed.

(* Part (i). A variance is not negative, so the points Y = N T Z do at least as well. *)
Lemma jensen a D (x y : vector R N) : weights x -> weights y ->
  L2 a (form D x y) <= form (fun k l => L2 a (D k l)) x y.
Proof.
move=> [x0 x1] [y0 y1]; rewrite -subr_ge0.
have := @form_ge0 _ _ (fun k l => L2 (D k l) (form D x y)) x y (fun k l => sqr_ge0 _) x0 y0.
have -> : form (fun k l => L2 a (D k l)) x y = form (fun k l => L2 (D k l) a) x y.
  by apply: eq_sum2 => k l; rewrite /L2; ring.
by rewrite !form_L2 x1 y1 /L2; congr (0 <= _); ring.
Qed.

Lemma averaged_points d C (Z : matrix R N d) T : coupling h h T ->
  exists Y : matrix R N d, DR L2 C (gram Y) <= N%:R ^+ 2 * E L2 C (gram Z) T.
Proof.
case=> -[T0 rows] _; pose S i k := N%:R * T i k; exists (fun i c => \sum_k S i k * Z k c).
have wS i : weights (S i).
  by split=> [k|]; rewrite ?mulr_ge0 ?ler0n // -mulr_sumr rows mulfV // (size_neq0 i).
rewrite mulr_sum2; apply: ler_sum => i _; apply: ler_sum => j _.
have := jensen (C i j) (gram Z) (wS i) (wS j); congr (L2 _ _ <= _).
  rewrite [RHS]/gram; under [RHS]eq_bigr do rewrite mul_sums.
  rewrite [RHS]exchange_big; apply: eq_bigr => k _; rewrite exchange_big; apply: eq_bigr => l _.
  by rewrite !mulr_suml; apply: eq_bigr => c _; ring.
by rewrite mulr_sum2; apply: eq_sum2 => k l; rewrite /S; ring.
Qed.

(* Part (ii). A concave loss lies below its tangent at T, which some permutation minimises. *)
Definition concave L C D := forall U, centred U -> E L C D U <= 0.

Lemma concave_permutation L C D T : concave L C D -> coupling h h T ->
  exists s, E L C D (hard h s) <= E L C D T.
Proof.
move=> bends cT; pose W := costs L C D; pose c i k := slope W T i k + slope (flip W) T i k.
have tangent U : \sum_i \sum_k c i k * U i k = pairing W U T + pairing W T U.
  by rewrite (pairing_flip W T) !pairing_slope sum2D; apply: eq_sum2 => i k; rewrite mulrDl.
have [s] := birkhoff c cT; rewrite !tangent => lower; exists s.
have /bends : centred (fun i k => hard h s i k - T i k).
  have [[_ rows] columns] := permutation_coupling s.
  by split=> i; rewrite sumrB ?rows ?columns ?cT.1.2 ?cT.2 subrr.
by rewrite E_pairing pairing_difference subr_le0 => /le_trans/(_ lower); rewrite ler_add2r.
Qed.

(* Along a centred direction, a term of the loss vanishes unless it has all four indices. *)
Lemma separable_concave L C D K (x y : 'I_N -> matrix R N N) : CPD C -> CPD K ->
  (forall i j k l, L (C i j) (D k l) = x i j k + y i j l + D k l - C i j * K k l) -> concave L C D.
Proof.
move=> pC pK parts U cU; have [rows columns] := cU.
have -> : E L C D U = pairing (fun i j k _ => x i j k) U U + pairing (fun i j _ => y i j) U U
    + pairing (fun _ _ => D) U U - pairing (costs *%R C K) U U.
  by do 2![rewrite !sum2D sum2B; apply: eq_sum2 => ? ?]; rewrite parts /costs; ring.
have no_l (z : 'I_N -> matrix R N N) : pairing (fun i j k _ => z i j k) U U = 0.
  by do 3![apply: big1 => ? _]; rewrite -mulr_sumr rows mulr0.
rewrite no_l pairing_flip no_l !add0r pairing_forms big1 ?sub0r ?oppr_le0 ?pairing_ge0 // => k _.
by do 2![apply: big1 => ? _]; rewrite -mulr_sumr columns mulr0.
Qed.
End Reduction.

Theorem spectral_methods_proof R : spectral_methods R.
Proof. by move=> N d C; split=> [Z|Z T]; [apply: identity_matches | apply: averaged_points]. Qed.

Theorem neighbor_embedding_proof R : neighbor_embedding R.
Proof.
move=> log N point C C_Z logM C0 pC relabel scaled.
split=> [Z|Z T cT]; first exact: identity_matches.
have [|s lower] := @concave_permutation _ _ (KL log) C (C_Z Z) T _ cT.
  have [alpha [beta [K [factors positive pK]]]] := scaled Z.
  pose x i j k := C i j * (log (C i j) - 1 - log (alpha k)).
  apply: (@separable_concave _ _ _ _ _ _ x (fun i j l => - C i j * log (beta l)) pC pK) => i j k l.
  have [a0 K0 b0] := positive k l; have D0 : 0 < C_Z Z k l by rewrite factors !mulr_gt0.
  rewrite /KL /x; have := C0 i j; rewrite le0r => /predU1P[->|Cij]; first by ring.
  rewrite -[in log (C i j)](divfK (lt0r_neq0 D0) (C i j)) (logM (_ / _)) ?divr_gt0 //.
  rewrite [in log (C_Z Z k l)]factors (logM _ (beta l)) ?mulr_gt0 // (logM (alpha k)) //.
  by move: (log (_ / _)) => ratio; ring.
exists (fun k => Z (s k)); rewrite /DR; under eq_sum2 do rewrite relabel.
by rewrite -[leLHS]E_permutation ler_wpmul2l ?sqr_ge0.
Qed.

(* Appendix E: the objective in its parts, its gradient, the line search and the mirror update. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements Sums Definite Neighbours.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Quadratic.
Variables (R : realFieldType) (N n : nat) (p : parts R).
Implicit Types (C : matrix R N N) (D : matrix R n n) (T U : matrix R N n).

(* The terms of F, which has f2(D) transposed. *)
Definition terms C D i j k l := f2 p (D l k) - h1 p (C i j) * h2 p (D k l).

Lemma F1E D T i k : F1 p D T i k = \sum_j \sum_l f2 p (D l k) * T j l.
Proof. by rewrite exchange_big; apply: eq_bigr => l _; rewrite mulrC mulr_sumr. Qed.

Lemma F12_slope C D T i k : F12 p C D T i k = slope (terms C D) T i k.
Proof. by rewrite /F12 F1E sum2B; apply: eq_sum2 => j l; rewrite /terms; ring. Qed.

Lemma inner_F12 C D T U : inner (F12 p C D T) U = pairing (terms C D) U T.
Proof. by rewrite pairing_slope; apply: eq_sum2 => i k; rewrite F12_slope. Qed.

Lemma F1_transpose D T : inner (F1 p (transpose D) T) T = inner (F1 p D T) T.
Proof.
have F1_pairing D' : inner (F1 p D' T) T = pairing (fun _ _ k l => f2 p (D' l k)) T T.
  by rewrite pairing_slope; apply: eq_sum2 => i k; rewrite F1E.
by rewrite !F1_pairing pairing_flip.
Qed.

Lemma F_transposed C D T :
  F p C D T = inner (fun i k => F1 p (transpose D) T i k - F2 p C D T i k) T.
Proof.
have innerB (A B : matrix R N n) : inner (fun i k => A i k - B i k) T = inner A T - inner B T.
  by rewrite sum2B; apply: eq_sum2 => i k; rewrite mulrBl.
by rewrite /F /F12 !innerB F1_transpose.
Qed.

Lemma F_along C D T U t : F p C D (fun i k => T i k + t * U i k) =
  F p C D T + t * (inner (F12 p C D T) U + inner (F12 p C D U) T) + t ^+ 2 * F p C D U.
Proof.
rewrite /F !inner_F12 mulrDr addrA.
by do 2![rewrite !mulr_sum2 !sum2D; apply: eq_sum2 => ? ?]; ring.
Qed.

Lemma E_parts (L : loss R) C D h T : semi_relaxed h T ->
  (forall i j k l, L (C i j) (D k l) = joined p (C i j) (D k l)) ->
  E L C D T = form (fun i j => f1 p (C i j)) h h + F p C D T.
Proof.
move=> sT splits; rewrite -(pairing_rows _ sT sT) F_transposed.
have -> : inner (fun i k => F1 p (transpose D) T i k - F2 p C D T i k) T =
    pairing (fun i j k l => f2 p (D k l) - h1 p (C i j) * h2 p (D k l)) T T.
  rewrite pairing_slope; apply: eq_sum2 => i k; congr (_ * _).
  by rewrite F1E sum2B; apply: eq_sum2 => j l; rewrite /transpose; ring.
by rewrite -pairingD; do 2![apply: eq_sum2 => ? ?]; rewrite splits addrA.
Qed.
End Quadratic.

Theorem loss_decompositions_proof R : loss_decompositions R.
Proof.
split=> [a b|log a b logM a0 b0|log a b logM /andP[a0 a1] /andP[b0 b1]|*]; last exact: E_parts.
- by rewrite /L2 /joined /=; ring.
- by rewrite /KL /joined /= xlog_ratio //; ring.
rewrite /BCE /joined /= (@log_ratio _ _ logM b) ?subr_gt0 //.
by rewrite !xlog_ratio ?subr_ge0 ?subr_gt0 //; ring.
Qed.

Theorem gradient_proof R : gradient R.
Proof.
move=> N n p C D T G; split=> [U t|sC sD i k].
  rewrite F_along; congr (_ + _ * _ + _).
  rewrite (inner_F12 _ _ _ U) pairing_flip.
  rewrite -[pairing _ _ _](inner_F12 p (transpose C) (transpose D)).
  by rewrite sum2D; apply: eq_sum2 => i k; rewrite -mulrDl.
rewrite mulr_natl /G !F12_slope; congr (_ + _).
by apply: eq_sum2 => j l; rewrite /terms /transpose (sC j) (sD l).
Qed.

Lemma least_on_segment (R : realFieldType) (a b : R)
  (best := if 0 < a then Num.min 1 (Num.max 0 (- b / (2 * a))) else if a + b < 0 then 1 else 0) :
  0 <= best <= 1 /\ forall t, 0 <= t <= 1 -> a * best ^+ 2 + b * best <= a * t ^+ 2 + b * t.
Proof.
rewrite {}/best; case: (ltP 0 a) => a0; last first.
  (* A concave polynomial lies above its chord, which is least at an end. *)
  split=> [|t /andP[t0 t1]]; first by case: ifP; rewrite ler01 lexx.
  apply: (@le_trans _ _ ((a + b) * t)).
    case: ltP => ab; first by rewrite expr1n !mulr1 ler_nimulr // ltW.
    by rewrite expr0n !mulr0 addr0 mulr_ge0.
  by rewrite mulrDl ler_add2r ler_wnmul2l // ler_pimulr.
(* A convex one is least where the segment is nearest to its vertex. *)
set v := - b / (2 * a); set best := Num.min _ _.
split=> [|t /andP[t0 t1]]; first by rewrite le_minr ler01 le_maxr le_minl !lexx.
have : 0 <= a * ((t - best) ^+ 2 + 2 * ((best - v) * (t - best))).
  rewrite mulr_ge0 ?(ltW a0) // addr_ge0 ?sqr_ge0 // mulr_ge0 ?ler0n // /best.
  case: (leP 0 v) => v0; last by rewrite (min_r ler01) mulr_ge0 // subr_ge0 // ltW.
  by case: (leP 1 v) => v1; rewrite ?subrr ?mul0r // mulr_le0 // subr_le0.
by rewrite -[X in _ -> is_true X]subr_ge0; congr (0 <= _); rewrite /v; field; apply: lt0r_neq0.
Qed.

Theorem line_search_proof R : line_search R.
Proof.
move=> N n p C D T X U g a b best; have aE : a = F p C D U.
  apply: eq_sum2 => i k; congr (_ * _).
  by rewrite /F12 !F1E !sum2B sum2D; apply: eq_sum2 => j l; rewrite /U; ring.
have gE t : g t = a * t ^+ 2 + b * t + F p C D T by rewrite /g F_along -/b -aE; ring.
have [inside least] := least_on_segment a b.
by split=> // [|t /least]; rewrite ?gE ?ler_add2r // aE F_transposed.
Qed.

Section Mirror.
Variables (R : realFieldType) (N n : nat) (exp : R -> R) (epsilon : R) (h : vector R N).
Hypothesis exp_gt0 : forall x, 0 < exp x.
Implicit Types (T G : matrix R N n).
Let step T G := mirror_step exp epsilon h T G.

Lemma step_factor T G i k : semi_relaxed h T -> T i k != 0 ->
  exists2 c, 0 < c & forall l, step T G i l = c * (T i l * exp (- G i l / epsilon)).
Proof.
move=> [T0 rows] nonzero; have positive : 0 < T i k by rewrite lt0r nonzero T0.
exists (h i / \sum_l T i l * exp (- G i l / epsilon)) => //.
rewrite -rows divr_gt0 // (bigD1 k) //= ltr_paddr ?mulr_gt0 ?sumr_ge0 // => l _.
by rewrite mulr_ge0 // ltW.
Qed.

Lemma step_membership T G i k : semi_relaxed h T -> membership T -> step T G i k = T i k.
Proof.
move=> [_ rows] single; rewrite /step /mirror_step; have [->|nonzero] := eqVneq (T i k) 0.
  by rewrite mul0r mulr0.
have others l : l != k -> T i l = 0 by apply: contraNeq => /single/(_ nonzero)->.
rewrite -rows !(bigD1 k isT) /= !big1 ?addr0 // => [|l /others->]; last exact: mul0r.
by rewrite divfK // mulf_neq0 // lt0r_neq0.
Qed.
End Mirror.

Theorem frozen_start_proof R : frozen_start R.
Proof.
move=> N n exp epsilon h T exp0 rising epsilon0 sT step; split=> [G i k|G i k l Tk Tl lower|single].
- have [zero|nonzero] := eqVneq (T i k) 0; first by rewrite /step /mirror_step zero mul0r mulr0.
  have [c c0 stepE] := step_factor epsilon exp0 G sT nonzero.
  by rewrite /step stepE; split=> /eqP; rewrite ?mulf_eq0 (negbTE nonzero) // !gt_eqF.
- have [c c0 stepE] := step_factor epsilon exp0 G sT (lt0r_neq0 Tk).
  rewrite /step !stepE -!mulf_div divff ?lt0r_neq0 // mul1r ltr_pmulr ?divr_gt0 //.
  by rewrite ltr_pdivl_mulr // mul1r rising // ltr_pmul2r ?invr_gt0 // ltr_opp2.
elim/last_ind=> // slopes G IH i k; rewrite foldl_rcons -IH; apply: step_membership => //.
  by split=> [j l|j]; [rewrite IH sT.1 | under eq_bigr do rewrite IH; apply: sT.2].
by move=> j a b; rewrite !IH; apply: single.
Qed.

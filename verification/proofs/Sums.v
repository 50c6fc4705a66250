(* Sums over two and four indices, and the couplings that send each sample to one place. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Means.
Variable R : realFieldType.
Implicit Types (a b m x y t : R).

Lemma below_mean a m x : a + m <= 2 * x -> x <= m -> a <= m.
Proof. by rewrite mulr_natl -(ler_add2r m a) => /le_trans + xm; apply; apply: ler_add. Qed.

Lemma below_chord a b m x y t : 0 <= t <= 1 -> a + m <= 2 * x -> b + m <= 2 * y ->
  t * x + (1 - t) * y = m -> t * a + (1 - t) * b <= m.
Proof.
move=> /andP[t0]; rewrite -(subr_ge0 t) => t1 /(ler_wpmul2l t0) ax /(ler_wpmul2l t1) + mean.
move/(ler_add ax) => sum; apply: below_mean (lexx m); move: sum.
by congr (_ <= _); [|rewrite -mean]; ring.
Qed.
End Means.

Section TwoIndices.
Variables (R : realFieldType) (N n : nat).
Implicit Types (F G : matrix R N n) (h : vector R N) (f : 'I_N -> 'I_n).

Lemma eq_sum2 F G : (forall i k, F i k = G i k) -> \sum_i \sum_k F i k = \sum_i \sum_k G i k.
Proof. by move=> FG; do 2!apply: eq_bigr => ? _. Qed.

Lemma sum2D F G : \sum_i \sum_k F i k + \sum_i \sum_k G i k = \sum_i \sum_k (F i k + G i k).
Proof. by rewrite -big_split; apply: eq_bigr => i _; rewrite big_split. Qed.

Lemma sum2B F G : \sum_i \sum_k F i k - \sum_i \sum_k G i k = \sum_i \sum_k (F i k - G i k).
Proof. by rewrite -sumrB; apply: eq_bigr => i _; rewrite sumrB. Qed.

Lemma mulr_sum2 c F : c * (\sum_i \sum_k F i k) = \sum_i \sum_k c * F i k.
Proof. by rewrite mulr_sumr; apply: eq_bigr => i _; rewrite mulr_sumr. Qed.

Lemma sum2_ge0 F : (forall i k, 0 <= F i k) -> 0 <= \sum_i \sum_k F i k.
Proof. by move=> F0; do 2!apply: sumr_ge0 => ? _. Qed.

Lemma sum2_eq0 F : (forall i k, 0 <= F i k) -> \sum_i \sum_k F i k = 0 -> forall i k, F i k = 0.
Proof. by move=> F0; rewrite pair_bigA => /psumr_eq0P zero i k; apply: (zero _ (i, k)). Qed.

Lemma mul_sums (x : vector R N) (y : vector R n) :
  (\sum_i x i) * (\sum_k y k) = \sum_i \sum_k x i * y k.
Proof. exact: big_distrlr. Qed.

Lemma sum_neq0 (p : pred 'I_N) (x : vector R N) :
  \sum_(i | p i) x i != 0 -> exists i, p i && (x i != 0).
Proof.
move=> nonzero; apply/existsP; apply: contraNT nonzero => /existsPn zero.
by rewrite big1 // => i pi; move: (zero i); rewrite pi negbK => /eqP.
Qed.

Lemma empty_cluster h F i k : semi_relaxed h F -> mass F k = 0 -> F i k = 0.
Proof. by case=> F0 _ /psumr_eq0P; apply. Qed.

Lemma mass_ge0 h F k : semi_relaxed h F -> 0 <= mass F k.
Proof. by case=> F0 _; apply: sumr_ge0. Qed.

Lemma massK h F i k : semi_relaxed h F -> F i k / mass F k * mass F k = F i k.
Proof.
move=> sF; have [/(empty_cluster i sF)->|/divfK//] := eqVneq (mass F k) 0.
by rewrite !mul0r.
Qed.

Lemma mix_semi_relaxed h F G t :
  semi_relaxed h F -> semi_relaxed h G -> 0 <= t <= 1 -> semi_relaxed h (mix t F G).
Proof.
move=> [F0 rF] [G0 rG] /andP[t0 t1]; split=> [i k|i].
  by rewrite addr_ge0 ?mulr_ge0 ?subr_ge0.
by rewrite big_split -!mulr_sumr rF rG /=; ring.
Qed.

Lemma sum_hard h f i (x : vector R n) : \sum_k x k * hard h f i k = x (f i) * h i.
Proof.
rewrite (bigD1 (f i)) //= /hard eqxx big1 ?addr0 // => k.
by rewrite eq_sym => /negbTE->; rewrite mulr0.
Qed.

Lemma hard_semi_relaxed h f : (forall i, 0 <= h i) -> semi_relaxed h (hard h f).
Proof.
move=> h0; split=> [i k|i]; first by rewrite /hard; case: ifP.
by rewrite -[RHS]mul1r -(sum_hard h f i (fun=> 1)); apply: eq_bigr => k _; rewrite mul1r.
Qed.

Lemma hard_membership h f : membership (hard h f).
Proof. by move=> i k l; rewrite /hard; do 2![case: (f i =P _) => [<-|]; last by rewrite eqxx]. Qed.
End TwoIndices.

Section Forms.
Variables (R : realFieldType) (N : nat).
Implicit Types (A : matrix R N N) (x y : vector R N).

Lemma form_ge0 A x y :
  (forall i j, 0 <= A i j) -> (forall i, 0 <= x i) -> (forall j, 0 <= y j) -> 0 <= form A x y.
Proof. by move=> *; apply: sum2_ge0 => i j; rewrite !mulr_ge0. Qed.

Lemma formC A x y : symmetric A -> form A x y = form A y x.
Proof. by move=> sA; rewrite /form exchange_big; apply: eq_sum2 => i j; rewrite sA mulrAC. Qed.

Lemma form_L2 A b x y :
  form (fun i j => L2 (A i j) b) x y =
  form (fun i j => A i j ^+ 2) x y - 2 * b * form A x y + b ^+ 2 * ((\sum_i x i) * \sum_j y j).
Proof.
by rewrite mul_sums !mulr_sum2 sum2B sum2D; apply: eq_sum2 => i j; rewrite /L2; ring.
Qed.
End Forms.

Section FourIndices.
Variables (R : realFieldType) (N n : nat).
Implicit Types (W V : 'I_N -> 'I_N -> matrix R n n) (P Q U : matrix R N n).

Lemma exchange_sum2 W :
  \sum_i \sum_j \sum_k \sum_l W i j k l = \sum_k \sum_l \sum_i \sum_j W i j k l.
Proof.
under eq_bigr do rewrite exchange_big; rewrite exchange_big; apply: eq_bigr => k _.
by under eq_bigr do rewrite exchange_big; rewrite exchange_big.
Qed.

(* The objective with its two couplings told apart: E L C D T is pairing (costs L C D) T T. *)
Definition pairing W P Q := \sum_i \sum_j \sum_k \sum_l W i j k l * P i k * Q j l.
Definition costs (L : loss R) (C : matrix R N N) (D : matrix R n n) i j k l := L (C i j) (D k l).
Definition flip W i j k l := W j i l k.
Definition slope W Q : matrix R N n := fun i k => \sum_j \sum_l W i j k l * Q j l.
Definition centred U := (forall i, \sum_k U i k = 0) /\ forall k, \sum_i U i k = 0.

Lemma E_pairing L C D P : E L C D P = pairing (costs L C D) P P.
Proof. by []. Qed.

Lemma pairing_slope W P Q : pairing W P Q = \sum_i \sum_k slope W Q i k * P i k.
Proof.
apply: eq_bigr => i _; rewrite exchange_big; apply: eq_bigr => k _.
by rewrite mulrC mulr_sum2; apply: eq_sum2 => j l; ring.
Qed.

Lemma pairing_flip W P Q : pairing W P Q = pairing (flip W) Q P.
Proof.
rewrite /pairing exchange_big; apply: eq_sum2 => i j.
by rewrite exchange_big; apply: eq_sum2 => k l; rewrite mulrAC.
Qed.

Lemma pairing_forms W P Q :
  pairing W P Q = \sum_k \sum_l form (fun i j => W i j k l) (P^~ k) (Q^~ l).
Proof. exact: exchange_sum2. Qed.

Lemma pairing_difference W P Q (U := fun i k => P i k - Q i k) :
  pairing W U U = pairing W P P + pairing W Q Q - (pairing W P Q + pairing W Q P).
Proof.
by do 2![rewrite !sum2D sum2B; apply: eq_sum2 => ? ?]; rewrite /U; ring.
Qed.

Lemma pairingD W V P Q :
  pairing (fun i j k l => W i j k l + V i j k l) P Q = pairing W P Q + pairing V P Q.
Proof. by do 2![rewrite sum2D; apply: eq_sum2 => ? ?]; ring. Qed.

Lemma pairing_mix W P Q U t :
  pairing W (mix t P Q) U = t * pairing W P U + (1 - t) * pairing W Q U.
Proof. by do 2![rewrite !mulr_sum2 sum2D; apply: eq_sum2 => ? ?]; rewrite /mix; ring. Qed.

(* A term without k and l sees only the rows' sums. *)
Lemma pairing_rows (A : matrix R N N) h P Q : semi_relaxed h P -> semi_relaxed h Q ->
  pairing (fun i j _ _ => A i j) P Q = form A h h.
Proof.
move=> sP sQ; apply: eq_sum2 => i j; rewrite -sP.2 -sQ.2 -mulrA mul_sums mulr_sum2.
by apply: eq_sum2 => k l; rewrite mulrA.
Qed.

Lemma difference_centred h g P Q :
  coupling h g P -> coupling h g Q -> centred (fun i k => P i k - Q i k).
Proof. by move=> cP cQ; split=> i; rewrite sumrB ?cP.1.2 ?cQ.1.2 ?cP.2 ?cQ.2 subrr. Qed.

(* Under a linear cost, each sample is best sent whole to its cheapest prototype. *)
Lemma cheapest (k0 : 'I_n) W h Q : semi_relaxed h Q ->
  exists f : {ffun 'I_N -> 'I_n}, pairing W (hard h f) Q <= pairing W Q Q.
Proof.
move=> sQ; exists [ffun i => [arg min_(k < k0) slope W Q i k]%O].
rewrite !pairing_slope; apply: ler_sum => i _.
rewrite sum_hard -sQ.2 mulr_sumr ffunE; case: arg_minP => // best _ least.
by apply: ler_sum => k _; rewrite ler_wpmul2r ?sQ.1 ?least.
Qed.

Lemma E_hard L C (D : matrix R n n) (h : vector R N) f :
  E L C D (hard h f) = \sum_i \sum_j L (C i j) (D (f i) (f j)) * h i * h j.
Proof.
apply: eq_sum2 => i j; under eq_bigr do rewrite sum_hard mulrAC.
by rewrite sum_hard mulrAC.
Qed.
End FourIndices.

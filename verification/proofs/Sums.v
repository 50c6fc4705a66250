(* Sums over two and four indices, and the couplings that send each sample to one place. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section TwoIndices.
Variables (R : realFieldType) (N n : nat).
Implicit Types (F G : matrix R N n).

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

(* The coupling that sends all of sample i to f i. *)
Definition hard (h : vector R N) (f : 'I_N -> 'I_n) : matrix R N n :=
  fun i k => if f i == k then h i else 0.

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

(* x' A y. *)
Definition form A x y := \sum_i \sum_j A i j * x i * y j.

Lemma form_ge0 A x y :
  (forall i j, 0 <= A i j) -> (forall i, 0 <= x i) -> (forall j, 0 <= y j) -> 0 <= form A x y.
Proof. by move=> *; apply: sum2_ge0 => i j; rewrite !mulr_ge0. Qed.

Lemma formC A x y : (forall i j, A i j = A j i) -> form A x y = form A y x.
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

Lemma E_hard L C (D : matrix R n n) (h : vector R N) f :
  E L C D (hard h f) = \sum_i \sum_j L (C i j) (D (f i) (f j)) * h i * h j.
Proof.
apply: eq_sum2 => i j; under eq_bigr do rewrite sum_hard mulrAC.
by rewrite sum_hard mulrAC.
Qed.
End FourIndices.

(* The definitions at work on rational numbers, where Coq can compute with them. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ssrint rat ring.
From DistR Require Import Statements Sums.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Notation Q := rat_realFieldType.

(* The exponent of 2 in x. It turns products into sums, and on powers of 2 it is the logarithm. *)
Definition log2 (x : Q) : Q := (logn 2 `|numq x|)%:R - (logn 2 `|denq x|)%:R.

Lemma log2M : logarithm log2.
Proof.
move=> x y x0 y0; have xy0 := mulr_gt0 x0 y0.
have /(congr1 (fun m : int => (logn 2 `|m|)%:R : Q)) :
    numq (x * y) * denq x * denq y = numq x * numq y * denq (x * y).
  by apply: (@intr_inj Q); rewrite !intrM !numqE; ring.
rewrite !abszM !lognM ?muln_gt0 ?absz_gt0 ?denq_neq0 ?numq_eq0 ?lt0r_neq0 // !natrD /log2.
by move=> /(canRL (addrK _))/(canRL (addrK _))->; ring.
Qed.

Definition entry (rows : seq (seq Q)) (i j : nat) := nth 0 (nth [::] rows i) j.
Definition of_rows N n rows : matrix Q N n := fun i j => entry rows i j.
Arguments of_rows (N n)%N rows : clear implicits.

(* E, with sums that vm_compute can run. *)
Definition sum m (f : nat -> Q) := foldr (fun i => +%R (f i)) 0 (iota 0 m).
Definition objective L C D T N n :=
  sum N (fun i => sum N (fun j => sum n (fun k => sum n (fun l =>
    L (entry C i j) (entry D k l) * entry T i k * entry T j l)))).

Lemma objective_is_E L C D T N n :
  objective L C D T N n = E L (of_rows N N C) (of_rows n n D) (of_rows N n T).
Proof.
have sumE m f : sum m f = \sum_(i < m) f i by rewrite -(big_mkord xpredT) /index_iota subn0 unlock.
by do 4![rewrite [LHS]sumE; apply: eq_bigr => ? _].
Qed.

(* How a number is written to Coq, and how it is read back. *)
Definition fraction (p q : nat) : Q := p%:R / q%:R.
Definition written (x : Q) := (x < 0, `|numq x|%N, `|denq x|%N).

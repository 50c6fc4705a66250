(* Birkhoff's theorem, in the form that we need: under a linear cost, some permutation is no worse
   than a given matrix whose rows and columns all have one sum. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum.
From DistR Require Import Statements Sums.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

(* A map of a finite set into itself permutes some part of it: any least part that it keeps. *)
Lemma permuted_part (I : finType) (f : I -> I) (S : {set I}) :
  S != set0 -> f @: S \subset S ->
  exists (A : {set I}) (s : {perm I}),
    [/\ A != set0, A \subset S & forall i, s i = if i \in A then f i else i].
Proof.
pose kept (A : {set I}) := (A != set0) && (f @: A \subset A) => S0 fS.
have [|A /minsetP[/andP[A0 fA] least] AS] := @minset_exists _ kept S; first exact/andP.
have onto : f @: A = A by apply: least; rewrite // /kept imset_eq0 A0 imsetS.
have /imset_injP one_to_one : #|f @: A| == #|A| by rewrite onto.
have inside i : i \in A -> f i \in A by move=> Ai; rewrite -onto imset_f.
suff injection : injective (fun i => if i \in A then f i else i).
  by exists A, (perm injection); split=> // i; rewrite permE.
move=> i j; case: ifP => Ai; case: ifP => Aj //; first exact: one_to_one.
  by move=> ij; rewrite -ij inside in Aj.
by move=> ij; rewrite ij inside in Ai.
Qed.

Section Birkhoff.
Variables (R : realFieldType) (N : nat).
Implicit Types (c T : matrix R N N) (s : 'S_N).

Definition circulation T := (forall i j, 0 <= T i j) /\ forall i, \sum_j T i j = \sum_j T j i.
Definition arcs T := [set a | T a.1 a.2 != 0].

Lemma hard_column (h : vector R N) s i : \sum_j hard h s j (s i) = h i.
Proof. by rewrite -big_mkcond (big_pred1 i) // => j; apply: (inj_eq perm_inj). Qed.

(* Follow the arcs until they close, and take as much flow off those cycles as they all have. *)
Lemma remove_cycles T : circulation T -> arcs T != set0 ->
  exists (A : {set 'I_N}) s e (T' := fun i j => T i j - hard (fun i => e *+ (i \in A)) s i j),
    [/\ 0 <= e, forall i, i \notin A -> s i = i, circulation T' & arcs T' \proper arcs T].
Proof.
case=> T0 balance /set0Pn[[i0 j0]]; rewrite inE /= => arc0.
pose next i := odflt i [pick j | T i j != 0].
have follows i j : T i j != 0 -> T i (next i) != 0 by rewrite /next; case: pickP => // ->.
have [||A [s [/set0Pn[a Aa] /subsetP used sE]]] :=
  @permuted_part _ next [set i | T i (next i) != 0].
- by apply/set0Pn; exists i0; rewrite inE (follows _ j0).
- apply/subsetP => _ /imsetP[i + ->]; rewrite !inE => arc.
  suff /sum_neq0[j /follows] : \sum_j T (next i) j != 0 by [].
  by rewrite balance; apply: contra_neq arc => /psumr_eq0P; apply.
have arc i : i \in A -> T i (s i) != 0 by move=> Ai; have := used i Ai; rewrite inE sE Ai.
have fixed i : i \notin A -> s i = i by rewrite sE => /negbTE->.
have stays i : (s i \in A) = (i \in A).
  by apply: perm_closed; apply/subsetP => j; apply: contraR => /fixed->.
case: (@arg_minP _ _ _ a (fun i => i \in A) (fun i => T i (s i)) Aa) => m /= Am least.
exists A, s, (T m (s m)); split=> //; first split=> [i j|i].
- rewrite subr_ge0 /hard; case: eqP => // <-.
  by case: (boolP (i \in A)) => [/least|].
- rewrite !sumrB balance (hard_semi_relaxed _ _).2 => [|j]; last exact: mulrn_wge0.
  by rewrite -[in RHS](permKV s i) hard_column -[in RHS]stays permKV.
apply/properP; split; last by exists (m, s m); rewrite !inE /= ?arc // /hard eqxx Am subrr eqxx.
apply/subsetP => -[i j]; rewrite !inE /= /hard; case: (s i =P j) => [<-|]; last by rewrite subr0.
by case: (boolP (i \in A)) => [/arc|]; rewrite ?subr0.
Qed.

Lemma circulation_ge0 c T : (forall i, c i i = 0) -> (forall s, 0 <= \sum_i c i (s i)) ->
  circulation T -> 0 <= \sum_i \sum_j c i j * T i j.
Proof.
move=> hollow cycles; have [size] := ubnP #|arcs T|; elim: size T => // size IH T small flow.
have [/setP none|/(remove_cycles flow)[A [s [e [e0 fixed flow' fewer]]]]] := eqVneq (arcs T) set0.
  apply: sum2_ge0 => i j; move: (none (i, j)); rewrite !inE => /negbFE/eqP/= ->.
  by rewrite mulr0.
apply: le_trans (IH _ (leq_trans (proper_card fewer) small) flow') _.
rewrite -subr_ge0 sum2B; under eq_sum2 do rewrite -mulrBr subKr.
rewrite (eq_bigr (fun i => c i (s i) * e)) -?mulr_suml ?mulr_ge0 // => i _.
by rewrite sum_hard; case: (boolP (i \in A)) => // /fixed->; rewrite hollow !mul0r.
Qed.

(* Seen from the best permutation, T is a circulation, and no cycle has a negative cost. *)
Theorem birkhoff c T m : coupling (fun=> m) (fun=> m) T ->
  exists s, \sum_i \sum_k c i k * hard (fun=> m) s i k <= \sum_i \sum_k c i k * T i k.
Proof.
case=> -[T0 rows] columns.
case: (@arg_minP _ _ _ (perm_one _) xpredT (fun s => \sum_i c i (s i)) isT) => s _ least; exists s.
have shuffle (x : vector R N) : \sum_j x (s j) = \sum_k x k.
  by rewrite [RHS](reindex_inj (@perm_inj _ s)).
rewrite -subr_ge0 -sumrB (eq_bigr (fun i => \sum_j (c i (s j) - c i (s i)) * T i (s j))) => [|i _].
  apply: circulation_ge0 => [i|t|]; first exact: subrr.
    by rewrite sumrB subr_ge0; under [leRHS]eq_bigr do rewrite -permM; apply: least.
  by split=> // i; rewrite shuffle rows columns.
rewrite sum_hard (shuffle (fun k => (c i k - c i (s i)) * T i k)) -(rows i) mulr_sumr -sumrB.
by apply: eq_bigr => k _; rewrite mulrBl.
Qed.
End Birkhoff.

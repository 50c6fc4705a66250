(* What the default solver rests on: moving one sample, and treating groups as samples. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum ring.
From DistR Require Import Statements Sums Barycenter.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Moves.
Variables (R : realFieldType) (N n : nat) (p : parts R).
Variables (C : matrix R N N) (D : matrix R n n) (h : vector R N).
Implicit Types (f : 'I_N -> 'I_n).

(* The pairs that sample i is in, and the rest. *)
Lemma E_around L f i k g : g i = k -> (forall j, j != i -> g j = f j) ->
  E L C D (hard h g) =
  h i * (L (C i i) (D k k) * h i
         + \sum_(j | j != i) (L (C i j) (D k (f j)) + L (C j i) (D (f j) k)) * h j)
  + \sum_(a | a != i) \sum_(j | j != i) L (C a j) (D (f a) (f j)) * h a * h j.
Proof.
move=> gi others; rewrite E_hard (bigD1 i) //= (bigD1 i) //= gi mulrDr -!addrA.
congr (_ + _); first by rewrite mulrC.
rewrite mulr_sumr -!big_split; apply: eq_bigr => j ji /=; rewrite (bigD1 i) //= gi others // addrA.
by congr (_ + _); [ring | apply: eq_bigr => a /others->].
Qed.

Lemma move_changes f i k : E (joined p) C D (hard h (moved f i k)) - E (joined p) C D (hard h f) =
  h i * (price p C D h f i k - price p C D h f i (f i)).
Proof.
rewrite (@E_around _ f i k) /moved ?eqxx // => [|j /negbTE->//].
rewrite (@E_around _ f i (f i) f) // opprD addrACA subrr addr0 -mulrBr; congr (_ * _).
pose fixed := \sum_(j | j != i) (f1 p (C i j) + f1 p (C j i)) * h j.
suff priceE m : joined p (C i i) (D m m) * h i
    + \sum_(j | j != i) (joined p (C i j) (D m (f j)) + joined p (C j i) (D (f j) m)) * h j =
    price p C D h f i m + (f1 p (C i i) * h i + fixed).
  by rewrite !priceE; ring.
rewrite /price; set pull := \sum_(j | _) h j * _; set push := \sum_l _ * \sum_(j | _) _.
suff -> : \sum_(j | j != i) (joined p (C i j) (D m (f j)) + joined p (C j i) (D (f j) m)) * h j =
    push - pull + fixed by rewrite /joined; ring.
have -> : push = \sum_(j | j != i) (f2 p (D m (f j)) + f2 p (D (f j) m)) * h j.
  rewrite (partition_big f xpredT) //; apply: eq_bigr => l _.
  by rewrite mulr_sumr; apply: eq_bigr => j /andP[_ /eqP->].
by rewrite -sumrB -big_split; apply: eq_bigr => j _; rewrite /joined /=; ring.
Qed.
End Moves.

Theorem single_moves_proof R : single_moves R.
Proof.
move=> N n p C D h h0 value cost visit; split=> [|propose samples start]; first exact: move_changes.
elim: samples start => //= i samples IH f; apply: le_trans (IH _) _; rewrite /visit.
by case: ltP => // /ltW cheaper; rewrite -subr_le0 move_changes mulr_ge0_le0 // subr_le0.
Qed.

Section Contraction.
Variables (R : realFieldType) (N m : nat) (p : parts R).
Variables (C : matrix R N N) (h : vector R N) (T : matrix R N m).
Hypotheses (linear : forall x, h1 p x = x) (sT : semi_relaxed h T).
Let M := barycenter C T.

Definition lifted n (S : matrix R m n) i k := \sum_a T i a / mass T a * S a k.

Lemma lifted_semi_relaxed n (S : matrix R m n) :
  semi_relaxed (mass T) S -> semi_relaxed h (lifted S).
Proof.
move=> [S0 rows]; split=> [i k|i].
  by apply: sumr_ge0 => a _; rewrite mulr_ge0 ?divr_ge0 ?sT.1 ?(mass_ge0 a sT).
by rewrite exchange_big -sT.2; apply: eq_bigr => a _; rewrite -mulr_sumr rows (massK _ _ sT).
Qed.

Lemma lifted_mass n (S : matrix R m n) k : semi_relaxed (mass T) S -> mass (lifted S) k = mass S k.
Proof.
move=> [S0 rows]; rewrite [LHS]exchange_big; apply: eq_bigr => a _.
rewrite -!mulr_suml -/(mass T a).
have [empty|/divff->] := eqVneq (mass T a) 0; last exact: mul1r.
by rewrite (psumr_eq0P _ (etrans (rows a) empty)) ?mulr0.
Qed.

Lemma lifted_form n (S : matrix R m n) k l :
  form C (lifted S ^~ k) (lifted S ^~ l) = form M (S^~ k) (S^~ l).
Proof.
under [LHS]eq_sum2 do rewrite -mulrA mul_sums mulr_sum2.
rewrite exchange_sum2; apply: eq_sum2 => a b; rewrite -!mulrA mulrC mulr_sum2 invfM.
by apply: eq_sum2 => i j; move: (mass T a)^-1 (mass T b)^-1 => x y; ring.
Qed.

(* The loss sees a coupling only through its masses and its pooled affinities. *)
Lemma E_pooled N' n (A : matrix R N' N') (D : matrix R n n) g U : semi_relaxed g U ->
  E (joined p) A D U = form (fun i j => f1 p (A i j)) g g +
  \sum_k \sum_l (f2 p (D k l) * (mass U k * mass U l) - h2 p (D k l) * form A (U^~ k) (U^~ l)).
Proof.
move=> sU; rewrite -(pairing_rows _ sU sU) E_pairing !pairing_forms sum2D; apply: eq_sum2 => k l.
rewrite mul_sums !mulr_sum2 sum2B sum2D; apply: eq_sum2 => i j.
by rewrite /costs /joined linear; ring.
Qed.

Lemma E_lifted n (D : matrix R n n) S : (forall a b, joined p (M a b) (M a b) = 0) ->
  semi_relaxed (mass T) S ->
  E (joined p) C D (lifted S) = E (joined p) M D S + E (joined p) C M T.
Proof.
move=> vanishes sS; rewrite (E_pooled _ _ (lifted_semi_relaxed sS)) (E_pooled _ _ sS).
under eq_sum2 do rewrite lifted_form !lifted_mass //.
rewrite (E_pooled _ _ sT).
set within := \sum_(a < m) \sum_(b < m) (_ - _).
suff -> : within = - form (fun a b => f1 p (M a b)) (mass T) (mass T).
  by rewrite [RHS]addrC addrA subrK.
apply/eqP; rewrite -addr_eq0 sum2D; apply/eqP/big1 => a _; apply: big1 => b _.
rewrite (meansK C a b sT sT) -[means _ _ _ _ _]/(M a b) -[RHS](mul0r (mass T a * mass T b)).
by rewrite -(vanishes a b) /joined linear; ring.
Qed.
End Contraction.

Theorem contraction_proof R : contraction R.
Proof.
move=> N m n p C D h T S L M U linear vanishes sT sS.
split; [exact: lifted_semi_relaxed | | exact: (E_lifted linear sT)].
move=> hardT hardS i k l /sum_neq0[a /=] + /sum_neq0[b /=]; rewrite !mulf_eq0 !negb_or.
move=> /andP[/andP[Ta _] Sa] /andP[/andP[Tb _]]; rewrite -(hardT i a b Ta Tb); exact: hardS.
Qed.

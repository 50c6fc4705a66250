(* Appendix C. The loss is 0 exactly when the coupling joins only pairs with equal entries, and then
   some map carries C into D on the nodes that have weight. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum.
From DistR Require Import Statements Sums.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Divergence.
Variables (R : realFieldType) (N n : nat) (L : loss R).
Variables (C : matrix R N N) (D : matrix R n n) (h : vector R N).
Hypotheses (h_weights : weights h) (L_divergence : forall i j k l, divergence L (C i j) (D k l)).
Implicit Types (T : matrix R N n).

Definition carries f := forall i j, h i != 0 -> h j != 0 -> C i j = D (f i) (f j).

Lemma choose_on_support (p : 'I_N -> pred 'I_n) :
  (forall i, h i != 0 -> exists k, p i k) -> exists f, forall i, h i != 0 -> p i (f i).
Proof.
move=> some; have /sum_neq0[i0 /some[k0 _]] : \sum_i h i != 0 by rewrite h_weights.2 oner_neq0.
exists (fun i => odflt k0 [pick k | p i k]) => i /some[k].
by case: pickP => // ->.
Qed.

Lemma term_ge0 T i j k l : semi_relaxed h T -> 0 <= L (C i j) (D k l) * T i k * T j l.
Proof. by case=> T0 _; rewrite !mulr_ge0 // (L_divergence i j k l).1. Qed.

Lemma E_ge0 T : semi_relaxed h T -> 0 <= E L C D T.
Proof. by move=> sT; do 2!apply: sum2_ge0 => ? ?; apply: term_ge0. Qed.

Definition faithful T := forall i j k l, T i k != 0 -> T j l != 0 -> C i j = D k l.

Lemma zero_faithful T : semi_relaxed h T -> E L C D T = 0 <-> faithful T.
Proof.
move=> sT; split=> [zero i j k l Ti Tj|same].
  apply/(L_divergence i j _ _).2/eqP; have terms i' j' k' l' := term_ge0 i' j' k' l' sT.
  have /sum2_eq0 := sum2_eq0 (fun i j => sum2_ge0 (terms i j)) zero i j.
  by move=> /(_ (terms i j) k l)/eqP; rewrite !mulf_eq0 (negbTE Ti) (negbTE Tj) !orbF.
apply: big1 => i _; apply: big1 => j _; apply: big1 => k _; apply: big1 => l _.
have [->|Ti] := eqVneq (T i k) 0; first by rewrite mulr0 mul0r.
have [->|Tj] := eqVneq (T j l) 0; first by rewrite mulr0.
by rewrite ((L_divergence i j k l).2.2 (same i j k l Ti Tj)) !mul0r.
Qed.

Lemma follow T : semi_relaxed h T -> exists f, forall i, h i != 0 -> T i (f i) != 0.
Proof.
by move=> sT; apply: (@choose_on_support (fun i k => T i k != 0)) => i; rewrite -sT.2 => /sum_neq0.
Qed.

Lemma zero_carries T : semi_relaxed h T -> E L C D T = 0 -> exists f, carries f.
Proof.
move=> sT /(zero_faithful sT) same; have [f used] := follow sT.
by exists f => i j /used Ti /used; apply: same.
Qed.

Lemma carries_zero f : carries f -> E L C D (hard h f) = 0.
Proof.
move=> same; apply/(zero_faithful (hard_semi_relaxed f h_weights.1)) => i j k l; rewrite /hard.
by do 2![case: (f _ =P _) => [<-|]; last by rewrite eqxx]; apply: same.
Qed.

Lemma carries_isomorphic f : carries f -> exists2 g, weights g & weakly_isomorphic C h D g.
Proof.
case: h_weights => h0 h1 same; pose g k := \sum_(i | f i == k) h i; exists g.
  by split=> [k|]; [exact: sumr_ge0 | rewrite -h1 [RHS](partition_big f xpredT)].
by exists n, D, g; split; [exists f | exists id; split=> // k; rewrite big_pred1_eq].
Qed.

Lemma isomorphic_carries g : weakly_isomorphic C h D g -> exists f, carries f.
Proof.
case=> p [K [w [[u [CK hw]] [v [DK gw]]]]].
have [i hi|f twin] := @choose_on_support (fun i k => (v k == u i) && (g k != 0)).
  apply: sum_neq0; rewrite gw -hw; apply: contra_neq hi => /psumr_eq0P; apply=> // j _.
  exact: h_weights.1.
exists f => i j hi hj; have /andP[/eqP vi gi] := twin i hi; have /andP[/eqP vj gj] := twin j hj.
by rewrite CK // DK // vi vj.
Qed.

(* Merge each node of D into the first of its twins. A sample joins only twins. *)
Lemma faithful_isomorphic g T : coupling h g T -> faithful T -> weakly_isomorphic C h D g.
Proof.
move=> [sT columns] same; have [f used] := follow sT.
pose profile k := [ffun l => if g l != 0 then (D k l, D l k) else (0, 0)].
pose v k := odflt k [pick m | (g m != 0) && (profile m == profile k)].
have twin k : g k != 0 -> (g (v k) != 0) && (profile (v k) == profile k).
  by move=> gk; rewrite /v; case: pickP => //= _; rewrite gk eqxx.
have Dv k l : g k != 0 -> g l != 0 -> D k l = D (v k) (v l).
  move=> /twin/andP[gk /eqP/ffunP/(_ l)] + gl; rewrite !ffunE gl => -[<- _].
  by have /andP[_ /eqP/ffunP/(_ (v k))] := twin l gl; rewrite !ffunE gk => -[_ <-].
have gT i k : T i k != 0 -> g k != 0 by rewrite -columns; apply: contra_neq (empty_cluster i sT).
have hT i k : T i k != 0 -> T i (f i) != 0.
  move=> Tk; apply: used; rewrite -sT.2; apply: contra_neq Tk => /psumr_eq0P.
  by apply=> // l _; apply: sT.1.
have joins i k : T i k != 0 -> v k = v (f i).
  move=> Tk; have Tf := hT i k Tk; rewrite /v; have -> : profile k = profile (f i).
    apply/ffunP => l; rewrite !ffunE; case: ifP => //; rewrite -columns => /sum_neq0[j /= Tl].
    by rewrite -(same i j k l) // -(same j i l k) // (same i j (f i) l) // (same j i l (f i)).
  by case: pickP => // /(_ (f i)); rewrite (gT i) // eqxx.
exists n, D, (fun m => \sum_(k | v k == m) g k); split; last by exists v.
exists (fun i => v (f i)); split=> [i j /used Ti /used Tj|m].
  by rewrite -Dv ?(gT _ _ Ti) ?(gT _ _ Tj) //; apply: same.
under eq_bigr do rewrite -sT.2; under [RHS]eq_bigr do rewrite -columns.
rewrite [RHS]exchange_big [LHS]big_mkcond; apply: eq_bigr => i _; rewrite [RHS]big_mkcond /=.
rewrite [RHS](eq_bigr (fun k => if v (f i) == m then T i k else 0)) => [|k _].
  by case: ifP => // _; rewrite big1.
by have [->|/joins->] := eqVneq (T i k) 0; rewrite ?if_same.
Qed.

(* Within each merged node, couple the two sides independently. *)
Lemma isomorphic_faithful g : weights g -> weakly_isomorphic C h D g ->
  exists2 T, coupling h g T & faithful T.
Proof.
move=> [g0 _] [p [K [w [[u [CK hw]] [v [DK gw]]]]]]; have [h0 _] := h_weights.
have whole m (x : vector R m) f i : (forall j, 0 <= x j) ->
    \sum_(j | f j == f i :> 'I_p) x j = w (f i) -> x i * w (f i) / w (f i) = x i.
  move=> x0 <-; have [zero|/mulfK//] := eqVneq (\sum_(j | f j == f i) x j) 0.
  by rewrite (psumr_eq0P _ zero) ?mul0r.
exists (fun i k => if u i == v k then h i * g k / w (u i) else 0) => [|i j k l].
  split; first split=> [i k|i]; last move=> k.
  - by case: ifP => // _; rewrite -hw divr_ge0 ?mulr_ge0 ?sumr_ge0.
  - by under eq_bigr do rewrite eq_sym; rewrite -big_mkcond -mulr_suml -mulr_sumr gw whole.
  rewrite -big_mkcond (eq_bigr (fun i => g k * h i / w (v k))) => [|i /eqP->].
    by rewrite -mulr_suml -mulr_sumr hw whole.
  by rewrite (mulrC (h i)).
case: (u i =P v k) => [ik|]; last by rewrite eqxx.
case: (u j =P v l) => [jl|]; last by rewrite eqxx.
rewrite !mulf_eq0 !negb_or => /andP[/andP[hi gk] _] /andP[/andP[hj gl] _].
by rewrite CK // DK // ik jl.
Qed.

Lemma zero_isomorphic g : weights g ->
  (forall T, coupling h g T -> 0 <= E L C D T) /\ (exists2 T, coupling h g T & E L C D T = 0) <->
  weakly_isomorphic C h D g.
Proof.
move=> wg; split=> [[_ [T cT /(zero_faithful cT.1)]]|/(isomorphic_faithful wg)[T cT same]].
  exact: faithful_isomorphic.
by split=> [U [/E_ge0]//|]; exists T => //; apply/(zero_faithful cT.1).
Qed.
End Divergence.

Lemma L2_divergence (R : realFieldType) (a b : R) : divergence L2 a b.
Proof. by split; [exact: sqr_ge0 | rewrite (rwP eqP) sqrf_eq0 subr_eq0; split=> /eqP]. Qed.

Theorem gw_zeros_proof R : gw_zeros R.
Proof.
move=> N n L C D h g wh wg dL vanishes; have zeros := zero_isomorphic wh dL wg; split=> //.
by apply: iff_trans zeros (iff_sym (zero_isomorphic wh _ wg)) => *; apply: L2_divergence.
Qed.

Theorem free_weights_proof R : free_weights R.
Proof.
move=> N n L C D h T [_ h1].
have marginal (U : matrix R N n) : semi_relaxed h U -> exists2 g, weights g & coupling h g U.
  move=> sU; exists (mass U) => //; split=> [k|]; first exact: mass_ge0 sU.
  by rewrite exchange_big -h1; apply: eq_bigr => i _; apply: sU.2.
split; first by split=> [/marginal|[g _ []]].
by split=> [least g U _ [/least]|least U /marginal[g]] //; apply: least.
Qed.

Theorem trivial_solutions_proof R : trivial_solutions R.
Proof.
move=> N n L C D h m [h0 _] rising least; split=> [|T sT]; first exact: hard_semi_relaxed.
rewrite E_hard -[leLHS](pairing_rows _ sT sT); do 4![apply: ler_sum => ? _].
by rewrite !ler_wpmul2r ?sT.1 ?rising.
Qed.

Theorem srgw_divergence_proof R : srgw_divergence R.
Proof.
move=> N n L C D h wh dL; split; first exact: E_ge0.
split=> [[T sT /(zero_carries wh dL sT)[f]]|[g _ /(isomorphic_carries wh)[f same]]].
  exact: carries_isomorphic.
by exists (hard h f); [exact: hard_semi_relaxed wh.1 | exact: carries_zero].
Qed.

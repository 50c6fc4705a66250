(* Theorem 4.1 for inner products in d dimensions, with no eigenvalue. The argument is that of
   Barycenter.v, with D kept among the matrices Z M Z'. The best M is a fit by least squares, and it
   is PSD if C is, so that Z M Z' is again a matrix of inner products in d dimensions. *)
From mathcomp Require Import all_ssreflect ssralg ssrnum matrix mxalgebra ring.
From DistR Require Import Statements Sums Definite Barycenter.
Set Implicit Arguments. Unset Strict Implicit.
Import Order.TTheory GRing.Theory Num.Theory.
Local Open Scope ring_scope.

Section Matrices.
Variable R : realFieldType.

Definition mx N n (A : matrix R N n) : 'M_(N, n) := \matrix_(i, k) A i k.
Definition diagonal n (w : vector R n) : 'M_n := diag_mx (\row_k w k).

Lemma diagonalT n (w : vector R n) : (diagonal w)^T = diagonal w.
Proof. exact: tr_diag_mx. Qed.

Lemma sandwich N n d (A : 'M_(N, d)) (B : 'M_(n, d)) w i k :
  (A *m diagonal w *m B^T) i k = \sum_c w c * A i c * B k c.
Proof. by rewrite mul_mx_diag mxE; apply: eq_bigr => c _; rewrite !mxE (mulrC (w c)). Qed.

Lemma congruence N n d (C : 'M[R]_N) (A : 'M_(N, n)) (B : 'M_(N, d)) k l :
  (A^T *m C *m B) k l = form C (A^~ k) (B^~ l).
Proof.
rewrite mxE [RHS]exchange_big; apply: eq_bigr => j _; rewrite mxE mulr_suml.
by apply: eq_bigr => i _; rewrite mxE (mulrC (A i k)).
Qed.

Lemma trace_inner n (A B : 'M[R]_n) : \tr (A *m B^T) = inner A B.
Proof. by apply: eq_bigr => i _; rewrite mxE; apply: eq_bigr => k _; rewrite mxE. Qed.

(* The inner product of two matrices, with weights on the rows and on the columns. *)
Definition weighted n (p q : vector R n) (A B : 'M_n) := \tr (diagonal p *m A *m diagonal q *m B^T).

Lemma weightedE n (p q : vector R n) A B :
  weighted p q A B = \sum_k \sum_l p k * q l * (A k l * B k l).
Proof.
rewrite /weighted trace_inner mul_mx_diag mul_diag_mx; apply: eq_sum2 => k l.
by rewrite !mxE (mulrAC (p k)) mulrA.
Qed.

Lemma weighted_ge0 n (p q : vector R n) A :
  (forall k, 0 <= p k) -> (forall l, 0 <= q l) -> 0 <= weighted p q A A.
Proof.
by move=> p0 q0; rewrite weightedE; apply: sum2_ge0 => k l; rewrite mulr_ge0 ?sqr_ge0 ?mulr_ge0.
Qed.

Lemma inner_productsP n d (D : matrix R n n) : inner_products d D <->
  exists (Z : 'M_(n, d)) w, (forall c, 0 <= w c) /\ mx D = Z *m diagonal w *m Z^T.
Proof.
split=> -[Z [w [w0 DE]]]; last by exists Z, w; split=> // k l; rewrite -sandwich -DE mxE.
exists (mx Z), w; split=> //; apply/matrixP => k l.
by rewrite sandwich mxE DE; apply: eq_bigr => c _; rewrite !mxE.
Qed.

Lemma mxK N n (A : 'M[R]_(N, n)) : mx A = A.
Proof. by apply/matrixP => i k; rewrite mxE. Qed.
End Matrices.

Section Span.
Variables (R : realFieldType) (N n d : nat) (C : matrix R N N) (h : vector R N) (Z : 'M[R]_(n, d)).
Implicit Types (P Q : matrix R N n) (V W : 'M[R]_(N, d)) (M : 'M[R]_d).

(* The normal equations of the least squares. *)
Definition moments P := Z^T *m diagonal (mass P) *m Z.
Definition solves P W := semi_relaxed h P /\ W *m moments P = mx P *m Z.
Definition fitted V W := Z *m (V^T *m mx C *m W) *m Z^T.
Definition projector P W := W *m moments P *m W^T.
Definition overlap (A B : 'M_N) := \tr (A *m mx C *m B *m (mx C)^T).

(* A direction in which Z has no moment is one that no sample uses. *)
Lemma solvable P : semi_relaxed h P -> exists W, solves P W.
Proof.
move=> sP; suff /submxP[W] : (mx P *m Z <= moments P)%MS by exists W.
rewrite submxE -mulmxA; set Y := Z *m _; apply/eqP/matrixP => i c.
have /matrixP/(_ c c) : Y^T *m diagonal (mass P) *m Y^T^T = 0.
  by rewrite trmxK trmx_mul -!mulmxA (mulmxA Z^T) (mulmxA _ Z) mulmx_coker mulmx0.
rewrite sandwich [RHS]mxE => /psumr_eq0P unused; rewrite [LHS]mxE [RHS]mxE big1 // => k _.
have /eqP : mass P k * Y^T c k * Y^T c k = 0.
  by apply: unused => // l _; rewrite -mulrA mulr_ge0 ?sqr_ge0 ?(mass_ge0 l sP).
rewrite [Y^T c k]mxE [mx P i k]mxE !mulf_eq0 -orbA orbb.
by case/orP=> /eqP; [move/(empty_cluster i sP)->; rewrite mul0r | move->; rewrite mulr0].
Qed.

Lemma momentsT P : (moments P)^T = moments P.
Proof. by rewrite !trmx_mul trmxK diagonalT mulmxA. Qed.

Lemma distortion_traces (D : 'M_n) P Q : semi_relaxed h P -> semi_relaxed h Q ->
  distortion C D P Q =
  total C h - 2 * \tr ((mx P)^T *m mx C *m mx Q *m D^T) + weighted (mass P) (mass Q) D D.
Proof.
move=> sP sQ; rewrite /total -(pairing_rows _ sP sQ) /distortion !pairing_forms.
rewrite trace_inner weightedE mulr_sum2 sum2B sum2D; apply: eq_sum2 => k l.
have -> : ((mx P)^T *m mx C *m mx Q) k l = form C (P^~ k) (Q^~ l).
  by rewrite congruence; apply: eq_sum2 => i j; rewrite !mxE.
by rewrite form_L2 -/(mass P k) -/(mass Q l); move: (D k l) => x; ring.
Qed.

Lemma weighted_span P Q M M' :
  weighted (mass P) (mass Q) (Z *m M *m Z^T) (Z *m M' *m Z^T) =
  \tr (moments P *m M *m moments Q *m M'^T).
Proof. by rewrite /weighted /moments !trmx_mul trmxK !mulmxA mxtrace_mulC !mulmxA. Qed.

Lemma completed_span P Q V W M (D := Z *m M *m Z^T) (B := fitted V W) : solves P V -> solves Q W ->
  distortion C D P Q =
  total C h - overlap (projector P V) (projector Q W) + weighted (mass P) (mass Q) (D - B) (D - B).
Proof.
move=> [sP normalP] [sQ normalQ]; rewrite distortion_traces //.
pose w := weighted (mass P) (mass Q).
have -> : \tr ((mx P)^T *m mx C *m mx Q *m D^T) = w B D.
  transitivity (\tr ((mx P *m Z)^T *m mx C *m (mx Q *m Z) *m M^T)).
    by rewrite !trmx_mul trmxK !mulmxA mxtrace_mulC !mulmxA.
  rewrite /w weighted_span -normalP -normalQ trmx_mul momentsT.
  by move: (moments P) (moments Q) => A A'; rewrite !mulmxA.
have -> : overlap (projector P V) (projector Q W) = w B B.
  rewrite /w weighted_span /overlap /projector; move: (moments P) (moments Q) => A A'.
  by rewrite !trmx_mul trmxK -!mulmxA mxtrace_mulC !mulmxA.
rewrite -!addrA; congr (_ + _); rewrite addrC [RHS]addrC /w !weightedE mulr_sum2 !sum2B.
by apply: eq_sum2 => k l; move: D B => D' B'; rewrite !mxE; move: (D' k l) (B' k l) => x y; ring.
Qed.

Lemma span_ge P Q V W M : solves P V -> solves Q W ->
  total C h - overlap (projector P V) (projector Q W) <= distortion C (Z *m M *m Z^T) P Q.
Proof.
move=> sP sQ; rewrite (completed_span M sP sQ) ler_addl.
by apply: weighted_ge0 => k; [apply: mass_ge0 sP.1 | apply: mass_ge0 sQ.1].
Qed.

Lemma E_fitted P V : solves P V ->
  E L2 C (fitted V V) P = total C h - overlap (projector P V) (projector P V).
Proof.
by move=> sP; rewrite [LHS](completed_span _ sP sP) subrr /weighted trmx0 mulmx0 mxtrace0 addr0.
Qed.

Hypothesis definite : PSD C.

Lemma fitted_inner_products V : inner_products d (fitted V V).
Proof.
have /PSD_inner_products/inner_productsP[X [u [u0 CE]]] := definite.
have : PSD (V^T *m mx C *m V).
  apply/(@inner_products_PSD _ _ N)/inner_productsP; exists (V^T *m X), u.
  by rewrite mxK CE trmx_mul trmxK !mulmxA.
move=> /PSD_inner_products/inner_productsP[Y [w [w0]]]; rewrite mxK => ME.
by apply/inner_productsP; exists (Z *m Y), w; rewrite mxK /fitted ME trmx_mul !mulmxA.
Qed.

Lemma overlap_cauchy (A B : 'M_N) : A^T = A -> B^T = B ->
  2 * overlap A B <= overlap A A + overlap B B.
Proof.
move=> sA sB; have /PSD_inner_products/inner_productsP[X [u [u0 CE]]] := definite.
have overlapE U U' : U'^T = U' -> overlap U U' = weighted u u (X^T *m U *m X) (X^T *m U' *m X).
  move=> sU; rewrite /overlap /weighted CE !trmx_mul !trmxK diagonalT sU.
  by rewrite !mulmxA mxtrace_mulC !mulmxA mxtrace_mulC !mulmxA.
rewrite !overlapE // -subr_ge0; move: (_ *m A *m _) (_ *m B *m _) => A' B'.
have := weighted_ge0 (A' - B') u0 u0; congr (0 <= _).
rewrite !weightedE mulr_sum2 sum2D sum2B; apply: eq_sum2 => k l.
by rewrite !mxE; move: (A' k l) (B' k l) => x y; ring.
Qed.

Lemma fitted_tangent P Q W : semi_relaxed h P -> solves Q W -> exists2 D, inner_products d D &
  E L2 C D P + E L2 C (fitted W W) Q <= 2 * distortion C (fitted W W) P Q.
Proof.
move=> /solvable[V sP] sQ; exists (fitted V V); first exact: fitted_inner_products.
apply: le_trans (ler_wpmul2l (ler0n _ 2) (span_ge _ sP sQ)).
have projectorT U X : (projector U X)^T = projector U X.
  by rewrite trmx_mul trmxK (trmx_mul X) momentsT mulmxA.
by rewrite !E_fitted // addrACA -opprD mulrBr [2 * total _ _]mulr_natl ler_sub ?overlap_cauchy.
Qed.
End Span.

Theorem spectral_couplings_are_hard_proof R : spectral_couplings_are_hard R.
Proof.
move=> N n d C D h [h0 h1] definite /inner_productsP[Z [w [_ DE]]].
have improved T W : solves h Z T W -> E L2 C (fitted C Z W W) T <= E L2 C D T.
  move=> sT; rewrite (E_fitted C sT); have := span_ge C (diagonal w) sT sT; rewrite -DE.
  by congr (_ <= _); do 2![apply: eq_sum2 => ? ?]; rewrite /costs mxE.
split=> [P Q t sP sQ t01|T sT].
  have [W solved] := solvable Z (mix_semi_relaxed sP sQ t01).
  have [D_P ? belowP] := fitted_tangent definite sP solved.
  have [D_Q ? belowQ] := fitted_tangent definite sQ solved.
  exists D_P, D_Q; split=> //; apply: le_trans (improved _ _ solved).
  by apply: below_chord t01 belowP belowQ _; rewrite -pairing_mix.
have /sum_neq0[i /=] : \sum_i h i != 0 by rewrite h1 oner_neq0.
rewrite -sT.2 => /sum_neq0[k0 _]; have [W solved] := solvable Z sT.
have [f cheaper] := cheapest k0 (costs L2 C (fitted C Z W W)) sT.
have sP := hard_semi_relaxed f h0; have [D' ? below] := fitted_tangent definite sP solved.
exists D', (hard h f); split=> //; first exact: hard_membership.
exact: le_trans (below_mean below cheaper) (improved _ _ solved).
Qed.

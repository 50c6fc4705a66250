(* What is proved. This file holds every definition that the statements use, and no proof.

   R is any ordered field, such as the reals or the rationals. 'I_N is {0, ..., N - 1}, 'S_N its
   permutations, and N%:R the number N in R. Here x / 0 = 0. A comment that starts with "Differs"
   says where a statement is not the printed one, and one that starts with "Assumes" what it takes
   from analysis. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum.
Set Implicit Arguments.
Local Open Scope ring_scope.

Section Statements.
Variable R : realFieldType.

Definition vector N := 'I_N -> R.
Definition matrix N n := 'I_N -> 'I_n -> R.
Definition loss := R -> R -> R.

(* A', x' A y, <A, B>, and the point t P + (1 - t) Q of a segment. *)
Definition transpose N (A : matrix N N) : matrix N N := fun i j => A j i.
Definition form N (A : matrix N N) (x y : vector N) := \sum_i \sum_j A i j * x i * y j.
Definition inner N n (A B : matrix N n) := \sum_i \sum_k A i k * B i k.
Definition mix N n t (P Q : matrix N n) : matrix N n := fun i k => t * P i k + (1 - t) * Q i k.

(* MathComp has no logarithm, so the statements hold for every function that turns products into
   sums, as the natural logarithm does. *)
Definition logarithm (log : R -> R) := forall x y, 0 < x -> 0 < y -> log (x * y) = log x + log y.

(* Section 2.1: the losses, and the objective (DR). *)
Definition L2 : loss := fun a b => (a - b) ^+ 2.
Definition KL (log : R -> R) : loss := fun a b => a * log (a / b) - a + b.
Definition BCE (log : R -> R) : loss := fun a b =>
  a * log (a / b) + (1 - a) * log ((1 - a) / (1 - b)).
Definition gram N d (Z : matrix N d) : matrix N N := fun i j => \sum_c Z i c * Z j c.
Definition DR N (L : loss) (C_X C_Z : matrix N N) := \sum_i \sum_j L (C_X i j) (C_Z i j).

(* Sections 2.2 and 4.1: the objective of GW and srGW, and the couplings that each ranges over. *)
Definition E N n (L : loss) (C : matrix N N) (D : matrix n n) (T : matrix N n) :=
  \sum_i \sum_j \sum_k \sum_l L (C i j) (D k l) * T i k * T j l.
Definition weights N (h : vector N) := (forall i, 0 <= h i) /\ \sum_i h i = 1.
Definition uniform N : vector N := fun _ => N%:R^-1.
Definition mass N n (T : matrix N n) k := \sum_i T i k.
Definition semi_relaxed N n (h : vector N) (T : matrix N n) :=
  (forall i k, 0 <= T i k) /\ forall i, \sum_k T i k = h i.
Definition coupling N n (h : vector N) (g : vector n) (T : matrix N n) :=
  semi_relaxed h T /\ forall k, \sum_i T i k = g k.
Definition doubly_stochastic N (T : matrix N N) := coupling (fun=> 1) (fun=> 1) T.

(* Section 4.2: membership matrices, and the one that sends all of sample i to f i.
   Differs: a row has at most one entry that is not 0, since a sample may have no weight. *)
Definition membership N n (T : matrix N n) := forall i k l, T i k != 0 -> T i l != 0 -> k = l.
Definition hard N n (h : vector N) (f : 'I_N -> 'I_n) : matrix N n :=
  fun i k => if f i == k then h i else 0.

(* Section 3: definite matrices, conditionally definite ones, and equivariance. *)
Definition symmetric N (C : matrix N N) := forall i j, C i j = C j i.
Definition PSD N (C : matrix N N) := symmetric C /\ forall x, 0 <= form C x x.
Definition CPD N (C : matrix N N) :=
  symmetric C /\ forall x : vector N, \sum_i x i = 0 -> 0 <= form C x x.
Definition CND N (C : matrix N N) := CPD (fun i j => - C i j).
Definition equivariant N point (C_Z : ('I_N -> point) -> matrix N N) :=
  forall Z (s : 'S_N) i j, C_Z (fun k => Z (s k)) i j = C_Z Z (s i) (s j).

(* Theorem 3.2 (ii) asks that D = diag(alpha) K diag(beta), with positive factors and log K CPD. *)
Definition rescales log N (D K : matrix N N) := exists alpha beta : vector N,
  [/\ forall k l, D k l = alpha k * K k l * beta l,
      forall k l, [/\ 0 < alpha k, 0 < K k l & 0 < beta l]
    & CPD (fun k l => log (K k l))].

(* The conclusion of Theorem 3.2: neither problem reaches a value that the other cannot match.
   Differs: the printed equality of minima leaves out the factor N^2, which its proof names. This
   form makes the infima equal, and does not assume that they are attained. *)
Definition reduction_is_GW N point L C_X (C_Z : ('I_N -> point) -> matrix N N) :=
  let admissible := coupling (@uniform N) (@uniform N) in
  (forall Z, exists2 T, admissible T & N%:R ^+ 2 * E L C_X (C_Z Z) T <= DR L C_X (C_Z Z)) /\
  (forall Z T, admissible T -> exists Y, DR L C_X (C_Z Y) <= N%:R ^+ 2 * E L C_X (C_Z Z) T).

(** Section 3 and Appendix B: dimensionality reduction as optimal transport. *)

(* Lemma 3.1. The two problems take the same values, so their minima are equal, and the solutions of
   each give solutions of the other. perm_one is the identity. The points may lie in any space. *)
Definition gromov_monge :=
  forall N point L C_X (C_Z : ('I_N -> point) -> matrix N N), equivariant C_Z ->
  let plain Z := DR L C_X (C_Z Z) in
  let monge Z (s : 'S_N) := DR L C_X (fun i j => C_Z Z (s i) (s j)) in
  [/\ forall v, (exists Z, plain Z = v) <-> (exists Z s, monge Z s = v),
      forall Z, (forall Y, plain Z <= plain Y) -> forall Y t, monge Z (perm_one _) <= monge Y t
    & forall Z s, (forall Y t, monge Z s <= monge Y t) ->
        forall Y, plain (fun k => Z (s k)) <= plain Y].

(* Theorem 3.2 (i). *)
Definition spectral_methods :=
  forall N d (C_X : matrix N N), reduction_is_GW L2 C_X (@gram N d).

(* Theorem 3.2 (ii).
   Differs: equivariance is stated, as the printed proof uses it. C_X may have zeros, as in
   Proposition B.4. The points may lie in any space. *)
Definition neighbor_embedding :=
  forall log N point (C_X : matrix N N) (C_Z : ('I_N -> point) -> matrix N N),
  logarithm log -> (forall i j, 0 <= C_X i j) -> CPD C_X -> equivariant C_Z ->
  (forall Z, exists K, rescales log (C_Z Z) K) ->
  reduction_is_GW (KL log) C_X C_Z.

(* The concavity in the proof of Proposition B.4.
   Differs: the two marginals need not be uniform, nor of one size. *)
Definition kl_concavity :=
  forall log N n (C_X : matrix N N) (C_Z K : matrix n n) h g P Q t,
  logarithm log -> (forall i j, 0 <= C_X i j) -> CPD C_X -> rescales log C_Z K ->
  coupling h g P -> coupling h g Q -> 0 <= t <= 1 ->
  t * E (KL log) C_X C_Z P + (1 - t) * E (KL log) C_X C_Z Q <= E (KL log) C_X C_Z (mix t P Q).

(* After Theorem 3.2: the usual affinities, whose diagonal is 0, are not CPD. *)
Definition hollow_affinities :=
  forall N (C : matrix N N), (forall i j, 0 <= C i j) -> (forall i, C i i = 0) ->
  (exists i j, C i j != 0) -> ~ CPD C.

(* Proposition B.1. `averaged T D` is T D T'.
   Differs: L(a, .) need be convex only on an interval B that holds the entries of C_Z, which may be
   all of R. The hypothesis on the minima is written so that they need not be attained. *)
Definition convex_on (B : R -> Prop) (f : R -> R) :=
  forall x y t, B x -> B y -> 0 <= t <= 1 ->
  B (t * x + (1 - t) * y) /\ f (t * x + (1 - t) * y) <= t * f x + (1 - t) * f y.
Definition averaged N (T D : matrix N N) : matrix N N := fun i j => form D (T i) (T j).
Definition sufficient_condition :=
  forall N point (L : loss) (B : R -> Prop) C_X (C_Z : ('I_N -> point) -> matrix N N),
  (forall Z k l, B (C_Z Z k l)) -> (forall i j, convex_on B (L (C_X i j))) ->
  (forall Z T, doubly_stochastic T ->
     exists Y, DR L C_X (C_Z Y) <= DR L C_X (averaged T (C_Z Z))) ->
  reduction_is_GW L C_X C_Z.

(* Proposition B.2 (i), with B as in Proposition B.1. *)
Definition stable_image :=
  forall N point (L : loss) (B : R -> Prop) C_X (C_Z : ('I_N -> point) -> matrix N N),
  (forall Z k l, B (C_Z Z k l)) -> (forall i j, convex_on B (L (C_X i j))) ->
  (forall Z T, doubly_stochastic T -> exists Y, forall i j, C_Z Y i j = averaged T (C_Z Z) i j) ->
  reduction_is_GW L C_X C_Z.

(* Proposition B.2 (ii), likewise. *)
Definition dominated_image :=
  forall N point (L : loss) (B : R -> Prop) C_X (C_Z : ('I_N -> point) -> matrix N N),
  (forall Z k l, B (C_Z Z k l)) -> (forall i j, convex_on B (L (C_X i j))) ->
  (forall i j x y, B x -> B y -> x <= y -> L (C_X i j) x <= L (C_X i j) y) ->
  (forall Z T, doubly_stochastic T -> exists Y, forall i j, C_Z Y i j <= averaged T (C_Z Z) i j) ->
  reduction_is_GW L C_X C_Z.

(* Proposition B.5, if. The premise says that (s, s) minimises f.
   Differs: the family need not be a linear subspace, and no minimum over it need be attained. *)
Definition bilinear_if :=
  forall N L (C : matrix N N) (family : matrix N N -> Prop),
  let f (s1 s2 : 'S_N) (D : matrix N N) := DR L C (fun i j => D (s1 i) (s2 j)) in
  (forall D (s : 'S_N), family D -> family (fun i j => D (s i) (s j))) ->
  (exists s, forall s1 s2 D, family D -> exists2 D', family D' & f s s D' <= f s1 s2 D) ->
  forall D, family D ->
  (exists2 T, doubly_stochastic T & E L C D T <= DR L C D) /\
  (forall T, doubly_stochastic T -> exists2 D', family D' & DR L C D' <= E L C D T).

(** Section 4.1 and Appendix C: the semi-relaxed divergence. *)

(* Section 4.1: minimising GW over the weights g is srGW. Both range over the same couplings, and so
   have the same solutions.
   Differs: L need not be a divergence. *)
Definition free_weights :=
  forall N n L (C : matrix N N) (D : matrix n n) h (T : matrix N n), weights h ->
  (semi_relaxed h T <-> exists2 g, weights g & coupling h g T) /\
  ((forall U, semi_relaxed h U -> E L C D T <= E L C D U) <->
   (forall g U, weights g -> coupling h g U -> E L C D T <= E L C D U)).

(* Remark C.1: two graphs are weakly isomorphic if merging twins takes both to one graph.
   Differs: the printed formula has the merged graph on both sides, so we follow the words. Nodes
   without weight are ignored, and the merged graph need not be the smallest one. *)
Definition merges_to N p (C : matrix N N) (h : vector N) (K : matrix p p) (w : vector p) :=
  exists f : 'I_N -> 'I_p,
    (forall i j, h i != 0 -> h j != 0 -> C i j = K (f i) (f j)) /\
    forall k, \sum_(i | f i == k) h i = w k.
Definition weakly_isomorphic N n (C : matrix N N) h (D : matrix n n) g :=
  exists p (K : matrix p p) w, merges_to C h K w /\ merges_to D g K w.

(* Proposition C.2, with the zeros of GW that the paper cites from Chowdhury and Memoli.
   Differs: GW is a minimum, so "GW = 0" is written as "no coupling is below 0, and one is at 0". L
   need be a divergence only on the entries that it compares. *)
Definition divergence (L : loss) a b := 0 <= L a b /\ (L a b = 0 <-> a = b).
Definition gw_zeros :=
  forall N n L (C : matrix N N) (D : matrix n n) h g,
  weights h -> weights g -> (forall i j k l, divergence L (C i j) (D k l)) ->
  let vanishes L := (forall T, coupling h g T -> 0 <= E L C D T) /\
                    exists2 T, coupling h g T & E L C D T = 0 in
  (vanishes L <-> vanishes L2) /\ (vanishes L <-> weakly_isomorphic C h D g).

(* Lemma C.3.
   Differs: as Proposition C.2 does. And the printed lemma uses one name for the given weights of D
   and for those that exist; only the latter matter. *)
Definition srgw_divergence :=
  forall N n L (C : matrix N N) (D : matrix n n) (h : vector N),
  weights h -> (forall i j k l, divergence L (C i j) (D k l)) ->
  (forall T, semi_relaxed h T -> 0 <= E L C D T) /\
  ((exists2 T, semi_relaxed h T & E L C D T = 0) <->
   (exists2 g, weights g & weakly_isomorphic C h D g)).

(* Appendix C.1: under a loss that never falls, sending everything to prototype m solves srGW.
   Differs: L(a, .) need not be convex, and a sample may have no weight. *)
Definition trivial_solutions :=
  forall N n (L : loss) (C : matrix N N) (D : matrix n n) h m,
  weights h -> (forall i j x y, x <= y -> L (C i j) x <= L (C i j) y) ->
  (forall k l, D m m <= D k l) ->
  semi_relaxed h (hard h (fun=> m)) /\
  forall T, semi_relaxed h T -> E L C D (hard h (fun=> m)) <= E L C D T.

(** Section 4.2 and Appendix D: clustering. *)

(* Theorem 4.1: one pair (D, T), with T a membership matrix, is no worse than any other. *)
Definition hard_clustering :=
  forall N n (C_X : matrix N N) (h : vector N),
  (0 < n)%N -> weights h -> CPD C_X \/ CND C_X ->
  exists (D : matrix n n) (T : matrix N n),
    [/\ semi_relaxed h T, membership T
      & forall (D' : matrix n n) T', semi_relaxed h T' -> E L2 C_X D T <= E L2 C_X D' T'].

(* Lemma D.1: the barycenter minimises the loss, the minimum G has these two forms, and G is
   continuous. T^~ k is column k of T, and the barycenter is 0 at an empty cluster as x / 0 = 0.
   Differs: C need not be symmetric, and the second form holds with empty clusters too. *)
Definition barycenter N n (C : matrix N N) (T : matrix N n) : matrix n n :=
  fun k l => form C (T^~ k) (T^~ l) / (mass T k * mass T l).
Definition G N n C (T : matrix N n) := E L2 C (barycenter C T) T.
Definition barycenter_formula :=
  forall N n (C : matrix N N) h, weights h ->
  let constant := form (fun i j => C i j ^+ 2) h h in
  (forall T : matrix N n, semi_relaxed h T ->
     [/\ forall D, G C T <= E L2 C D T,
         G C T = constant - \sum_k \sum_l mass T k * mass T l * barycenter C T k l ^+ 2
       & G C T = constant - \sum_k \sum_l form C (T^~ k) (T^~ l) ^+ 2 / (mass T k * mass T l)]) /\
  forall epsilon, 0 < epsilon -> exists2 delta, 0 < delta &
    forall P Q : matrix N n, semi_relaxed h P -> semi_relaxed h Q ->
    (forall i k, `|P i k - Q i k| <= delta) -> `|G C P - G C Q| <= epsilon.

(* Proposition D.2, for the G that Lemma D.1 shows to be the minimum. *)
Definition barycenter_concavity :=
  forall N n C h (P Q : matrix N n) t,
  weights h -> CPD C \/ CND C -> semi_relaxed h P -> semi_relaxed h Q -> 0 <= t <= 1 ->
  t * G C P + (1 - t) * G C Q <= G C (mix t P Q).

(* Lemma D.3. `trace C P Q` is Tr(P' C Q C). *)
Definition trace N (C P Q : matrix N N) :=
  \sum_k \sum_l \sum_i \sum_j P i k * C i j * Q j l * C l k.
Definition trace_inequality :=
  forall N (C P Q : matrix N N), CPD C \/ CND C ->
  (forall k, \sum_i P i k = \sum_i Q i k) -> (forall i, \sum_k P i k = \sum_k Q i k) ->
  trace C P Q <= (trace C P P + trace C Q Q) / 2.

(** Appendix E: the algorithms. *)

(* Appendix E.1: a loss in four functions, F1 = 1 1' T f2(D), F2 = h1(C) T h2(D)', and F. *)
Record parts := Parts {f1 : R -> R; f2 : R -> R; h1 : R -> R; h2 : R -> R}.
Definition joined (p : parts) : loss := fun a b => f1 p a + f2 p b - h1 p a * h2 p b.
Definition F1 N n p (D : matrix n n) (T : matrix N n) : matrix N n :=
  fun _ l => \sum_k mass T k * f2 p (D k l).
Definition F2 N n p (C : matrix N N) (D : matrix n n) (T : matrix N n) : matrix N n :=
  fun i k => \sum_j \sum_l h1 p (C i j) * T j l * h2 p (D k l).
Definition F12 N n p C D (T : matrix N n) : matrix N n := fun i k => F1 p D T i k - F2 p C D T i k.
Definition F N n p C D (T : matrix N n) := inner (F12 p C D T) T.

(* Appendix E.1: the three losses have the printed parts, and under any loss with such parts, the
   objective is a constant plus F.
   Differs: the paper leaves the domains unsaid. *)
Definition L2_parts := Parts (fun a => a ^+ 2) (fun b => b ^+ 2) id (fun b => 2 * b).
Definition KL_parts log := Parts (fun a => a * log a - a) id id log.
Definition BCE_parts log := Parts (fun a => a * log a + (1 - a) * log (1 - a))
  (fun b => - log (1 - b)) id (fun b => log (b / (1 - b))).
Definition loss_decompositions :=
  [/\ forall a b, L2 a b = joined L2_parts a b,
      forall log a b, logarithm log -> 0 <= a -> 0 < b -> KL log a b = joined (KL_parts log) a b,
      forall log a b, logarithm log -> 0 <= a <= 1 -> 0 < b < 1 ->
        BCE log a b = joined (BCE_parts log) a b
    & forall N n (L : loss) p C D h (T : matrix N n), semi_relaxed h T ->
        (forall i j k l, L (C i j) (D k l) = joined p (C i j) (D k l)) ->
        E L C D T = form (fun i j => f1 p (C i j)) h h + F p C D T].

(* Appendix E.1: the gradient, as the coefficient of t in F(T + t U). *)
Definition gradient :=
  forall N n p C D (T : matrix N n),
  let slope i k := F12 p C D T i k + F12 p (transpose C) (transpose D) T i k in
  (forall U t, F p C D (fun i k => T i k + t * U i k) =
               F p C D T + t * inner slope U + t ^+ 2 * F p C D U) /\
  (symmetric C -> symmetric D -> forall i k, slope i k = 2 * F12 p C D T i k).

(* Appendix E.2: the loss from T towards X is a polynomial, and `best` minimises it over [0, 1].
   Differs: the last term of a is F2(T), where the paper prints the gradient. The paper takes the
   best step from another, without printing it. *)
Definition line_search :=
  forall N n p C D (T X : matrix N n),
  let U i k := X i k - T i k in
  let g t := F p C D (fun i k => T i k + t * U i k) in
  let a := inner (fun i k => F1 p D X i k - F1 p D T i k - F2 p C D X i k + F2 p C D T i k) U in
  let b := inner (F12 p C D T) U + inner (F12 p C D U) T in
  let best := if 0 < a then Num.min 1 (Num.max 0 (- b / (2 * a))) else if a + b < 0 then 1 else 0 in
  [/\ a = inner (fun i k => F1 p (transpose D) U i k - F2 p C D U i k) U,
      forall t, g t = a * t ^+ 2 + b * t + F p C D T,
      0 <= best <= 1
    & forall t, 0 <= t <= 1 -> g best <= g t].

(** Ours: what our solvers rest on. As in the library, a loss is given by its parts. *)

(* Moving sample i to prototype k changes the loss by h i times the difference of two prices. A
   sweep visits samples in any order, and proposes a prototype for each by any rule. It moves the
   sample if that price is lower, and so never raises the loss. *)
Definition moved N n (f : 'I_N -> 'I_n) i k := fun j => if j == i then k else f j.
Definition price N n p (C : matrix N N) (D : matrix n n) (h : vector N) f i k :=
  \sum_l (f2 p (D k l) + f2 p (D l k)) * (\sum_(j | (j != i) && (f j == l)) h j)
  + h i * f2 p (D k k) - h i * h1 p (C i i) * h2 p (D k k)
  - \sum_(j | j != i) h j * (h1 p (C i j) * h2 p (D k (f j)) + h1 p (C j i) * h2 p (D (f j) k)).
Definition single_moves :=
  forall N n p (C : matrix N N) (D : matrix n n) h, (forall i, 0 <= h i) ->
  let value f := E (joined p) C D (hard h f) in
  let price := price p C D h in
  let visit propose f i :=
    if price f i (propose f i) < price f i (f i) then moved f i (propose f i) else f in
  (forall f i k, value (moved f i k) - value f = h i * (price f i k - price f i (f i))) /\
  forall propose samples start, value (foldl (visit propose) start samples) <= value start.

(* Contraction. T groups the samples, and S couples the groups to the prototypes. The loss of the
   samples is that of the groups, whose affinity is their barycenter, plus a term without D and S.
   L2 and KL meet the two hypotheses on p, and so does BCE unless a mean is 1. T may be soft, and a
   group may be empty. *)
Definition contraction :=
  forall N m n p (C : matrix N N) (D : matrix n n) h (T : matrix N m) (S : matrix m n),
  let L := joined p in let M := barycenter C T in
  let lifted i k := \sum_a T i a / mass T a * S a k in
  (forall x, h1 p x = x) -> (forall a b, L (M a b) (M a b) = 0) ->
  semi_relaxed h T -> semi_relaxed (mass T) S ->
  [/\ semi_relaxed h lifted, membership T -> membership S -> membership lifted
    & E L C D lifted = E L M D S + E L C M T].

(** Ours: beyond the paper. *)

(* If C_X + lambda I is CPD, no coupling beats the best permutation by more than the slack, which is
   lambda N times the mean of -log K. *)
Definition nearly_cpd :=
  forall log N (C_X C_Z K T : matrix N N) lambda,
  logarithm log -> (forall i j, 0 <= C_X i j) ->
  0 <= lambda -> CPD (fun i j => C_X i j + (if i == j then lambda else 0)) ->
  rescales log C_Z K -> (forall k, K k k = 1) -> coupling (@uniform N) (@uniform N) T ->
  let slack := lambda * N%:R * ((\sum_k \sum_l - log (K k l)) / N%:R ^+ 2) in
  exists s : 'S_N,
    DR (KL log) C_X (fun i j => C_Z (s i) (s j)) - slack <= N%:R ^+ 2 * E (KL log) C_X C_Z T.

(* With a PSD affinity and inner products in d dimensions, the least loss over the points is concave
   in T, and a membership matrix matches any coupling. So if any pair is optimal, a hard one is.
   Assumes: square roots. Where they exist, as in the reals, the matrices Z diag(w) Z' with w >= 0
   are exactly the Z Z'. That some pair is optimal takes the spectral theorem, and is not proved. *)
Definition inner_products d n (D : matrix n n) :=
  exists (Z : matrix n d) (w : vector d),
    (forall c, 0 <= w c) /\ forall k l, D k l = \sum_c w c * Z k c * Z l c.
Definition spectral_couplings_are_hard :=
  forall N n d (C : matrix N N) (D : matrix n n) h, weights h -> PSD C -> inner_products d D ->
  (forall P Q t, semi_relaxed h P -> semi_relaxed h Q -> 0 <= t <= 1 ->
     exists D_P D_Q, [/\ inner_products d D_P, inner_products d D_Q
       & t * E L2 C D_P P + (1 - t) * E L2 C D_Q Q <= E L2 C D (mix t P Q)]) /\
  (forall T, semi_relaxed h T ->
     exists (D' : matrix n n) T', [/\ inner_products d D', semi_relaxed h T', membership T'
       & E L2 C D' T' <= E L2 C D T]).

(* The corrected update of mirror descent keeps the zeros of T, and favours the lower slope among
   the other entries. From a membership matrix it never moves, whatever the slopes of each step.
   Assumes: of exp, only that it is positive and increasing. *)
Definition mirror_step N n exp epsilon (h : vector N) (T slope : matrix N n) : matrix N n :=
  let K i k := T i k * exp (- slope i k / epsilon) in fun i k => h i / (\sum_l K i l) * K i k.
Definition frozen_start :=
  forall N n (exp : R -> R) epsilon h (T : matrix N n),
  (forall x, 0 < exp x) -> (forall x y, x < y -> exp x < exp y) -> 0 < epsilon ->
  semi_relaxed h T ->
  let step := mirror_step exp epsilon h in
  [/\ forall slope i k, step T slope i k = 0 <-> T i k = 0,
      forall slope i k l, 0 < T i k -> 0 < T i l -> slope i k < slope i l ->
        T i k / T i l < step T slope i k / step T slope i l
    & membership T -> forall slopes i k, foldl step T slopes i k = T i k].

End Statements.
Arguments L2 {R}.
Arguments KL {R}.
Arguments BCE {R}.
Arguments L2_parts {R}.
Arguments KL_parts {R}.
Arguments BCE_parts {R}.
Arguments logarithm {R}.
Arguments convex_on {R}.

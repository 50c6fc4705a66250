(* What is proved. This file holds every definition that the four statements use, and no proof.

   R is any ordered field, such as the reals or the rationals. 'I_N is {0, ..., N - 1}, 'S_N its
   permutations, and N%:R the number N in R. A comment that starts with "Differs" says where a
   statement is not the printed one. *)
From mathcomp Require Import all_ssreflect perm ssralg ssrnum.
Set Implicit Arguments.
Local Open Scope ring_scope.

Section Statements.
Variable R : realFieldType.

Definition vector N := 'I_N -> R.
Definition matrix N n := 'I_N -> 'I_n -> R.
Definition loss := R -> R -> R.

(* Section 2.1: the losses, and the objective (DR). *)
Definition L2 : loss := fun a b => (a - b) ^+ 2.
Definition KL (log : R -> R) : loss := fun a b => a * log (a / b) - a + b.
Definition gram N d (Z : matrix N d) : matrix N N := fun i j => \sum_c Z i c * Z j c.
Definition DR N (L : loss) (C_X C_Z : matrix N N) := \sum_i \sum_j L (C_X i j) (C_Z i j).

(* Sections 2.2 and 4.1: the objective of GW and srGW, and the couplings that each ranges over. *)
Definition E N n (L : loss) (C : matrix N N) (D : matrix n n) (T : matrix N n) :=
  \sum_i \sum_j \sum_k \sum_l L (C i j) (D k l) * T i k * T j l.
Definition weights N (h : vector N) := (forall i, 0 <= h i) /\ \sum_i h i = 1.
Definition uniform N : vector N := fun _ => N%:R^-1.
Definition semi_relaxed N n (h : vector N) (T : matrix N n) :=
  (forall i k, 0 <= T i k) /\ forall i, \sum_k T i k = h i.
Definition coupling N n (h : vector N) (g : vector n) (T : matrix N n) :=
  semi_relaxed h T /\ forall k, \sum_i T i k = g k.

(* Section 3: conditionally positive and negative definite matrices, and equivariance. *)
Definition CPD N (C : matrix N N) :=
  (forall i j, C i j = C j i) /\
  forall x : vector N, \sum_i x i = 0 -> 0 <= \sum_i \sum_j C i j * x i * x j.
Definition CND N (C : matrix N N) := CPD (fun i j => - C i j).
Definition equivariant N point (C_Z : ('I_N -> point) -> matrix N N) :=
  forall Z (s : 'S_N) i j, C_Z (fun k => Z (s k)) i j = C_Z Z (s i) (s j).

(* The conclusion of Theorem 3.2: neither problem reaches a value that the other cannot match.
   Differs: the printed equality of minima leaves out the factor N^2, which its proof names. This
   form makes the infima equal, and does not assume that they are attained. *)
Definition reduction_is_GW N point L C_X (C_Z : ('I_N -> point) -> matrix N N) :=
  let admissible := coupling (@uniform N) (@uniform N) in
  (forall Z, exists2 T, admissible T & N%:R ^+ 2 * E L C_X (C_Z Z) T <= DR L C_X (C_Z Z)) /\
  (forall Z T, admissible T -> exists Y, DR L C_X (C_Z Y) <= N%:R ^+ 2 * E L C_X (C_Z Z) T).

(* Theorem 3.2 (i). *)
Definition spectral_methods :=
  forall N d (C_X : matrix N N), reduction_is_GW L2 C_X (@gram N d).

(* Theorem 3.2 (ii).
   Differs: equivariance is stated, as the printed proof uses it. C_X may have zeros, as in
   Proposition B.4. The points may lie in any space, and log is any function that turns products
   into sums, as the natural logarithm does. *)
Definition neighbor_embedding :=
  forall (log : R -> R) N point (C_X : matrix N N) (C_Z : ('I_N -> point) -> matrix N N),
  (forall x y, 0 < x -> 0 < y -> log (x * y) = log x + log y) ->
  (forall i j, 0 <= C_X i j) -> CPD C_X -> equivariant C_Z ->
  (forall Z, exists (alpha beta : vector N) (K : matrix N N),
     [/\ forall k l, C_Z Z k l = alpha k * K k l * beta l,
         forall k l, [/\ 0 < alpha k, 0 < K k l & 0 < beta l]
       & CPD (fun k l => log (K k l))]) ->
  reduction_is_GW (KL log) C_X C_Z.

(* Theorem 4.1: one pair (D, T), with T a membership matrix, is no worse than any other.
   Differs: a row of T has at most one entry that is not 0, since a sample may have no weight. *)
Definition membership N n (T : matrix N n) := forall i k l, T i k != 0 -> T i l != 0 -> k = l.
Definition hard_clustering :=
  forall N n (C_X : matrix N N) (h : vector N),
  (0 < n)%N -> weights h -> CPD C_X \/ CND C_X ->
  exists (D : matrix n n) (T : matrix N n),
    [/\ semi_relaxed h T, membership T
      & forall (D' : matrix n n) T', semi_relaxed h T' -> E L2 C_X D T <= E L2 C_X D' T'].

(* Remark C.1: two graphs are weakly isomorphic if merging twins takes both to one graph.
   Differs: the printed formula has the merged graph on both sides, so we follow the words. Nodes
   without weight are ignored, and the merged graph need not be the smallest one. *)
Definition merges_to N p (C : matrix N N) (h : vector N) (K : matrix p p) (w : vector p) :=
  exists f : 'I_N -> 'I_p,
    (forall i j, h i != 0 -> h j != 0 -> C i j = K (f i) (f j)) /\
    forall k, \sum_(i | f i == k) h i = w k.
Definition weakly_isomorphic N n (C : matrix N N) h (D : matrix n n) g :=
  exists p (K : matrix p p) w, merges_to C h K w /\ merges_to D g K w.

(* Lemma C.3.
   Differs: srGW is a minimum, so "srGW = 0" is written as "no coupling is below 0, and one is at
   0". L need be a divergence only on the entries that it compares. The printed lemma uses one
   name for the given weights of D and for those that exist; only the latter matter. *)
Definition divergence (L : loss) a b := 0 <= L a b /\ (L a b = 0 <-> a = b).
Definition srgw_divergence :=
  forall N n L (C : matrix N N) (D : matrix n n) (h : vector N),
  weights h -> (forall i j k l, divergence L (C i j) (D k l)) ->
  (forall T, semi_relaxed h T -> 0 <= E L C D T) /\
  ((exists2 T, semi_relaxed h T & E L C D T = 0) <->
   (exists2 g, weights g & weakly_isomorphic C h D g)).

End Statements.
Arguments L2 {R}.
Arguments KL {R}.

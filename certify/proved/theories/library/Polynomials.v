(** Polynomials as sparse sums of monomials, in variables that each lie between 0 and a size. *)
From Exact Require Export Sparse.

Notation polynomial V := (lottery (list V)).

Section Polynomials.
Context {V : Type} {KV : Key V}.
Implicit Types (p q : polynomial V) (m n : list V).

(** Monomials are kept in order, so that equal ones are collected. *)
Fixpoint insert (v : V) m : list V :=
  match m with
  | [] => [v]
  | w :: rest => match order v w with Gt => w :: insert v rest | _ => v :: m end
  end.

Definition number (c : Q) : polynomial V := [([], c)].
Definition variable (v : V) : polynomial V := [([v], 1%Q)].
Definition times p q : polynomial V := bind p (fun m => renamed (fold_right insert m) q).

(** The constant, and the most that each other monomial can be. *)
Definition size_of (size : V -> Q) m : Q := fold_right (fun v rest => size v * rest)%Q 1%Q m.
Definition most_of (size : V -> Q) p : Q :=
  qsum (collect p) (fun e => match fst e with
                             | [] => snd e
                             | m => if (snd e <=? 0)%Q then 0%Q else (snd e * size_of size m)%Q
                             end).

Variable point : V -> R.
Definition product m : R := fold_right (fun v rest => point v * rest) 1 m.
Definition at_point p : R := mean p product.

Lemma product_insert v m : product (insert v m) = point v * product m.
Proof. induction m as [|w m IH]; simpl; [easy|]. destruct order; simpl; rewrite ?IH; lra. Qed.

Lemma at_number c : at_point (number c) = Q2R c.
Proof. unfold at_point, mean. simpl. lra. Qed.

Lemma at_variable v : at_point (variable v) = point v.
Proof. unfold at_point, mean. simpl. rewrite Q2R_1. lra. Qed.

Lemma at_times p q : at_point (times p q) = at_point p * at_point q.
Proof.
  unfold at_point, times. rewrite mean_bind, Rmult_comm, <- (lin_scale (mean p)). apply mean_ext. intros m _ _.
  rewrite mean_renamed, Rmult_comm, <- (lin_scale (mean q)). apply mean_ext. intros n _ _.
  induction n as [|v n IH]; simpl; rewrite ?product_insert, ?IH; lra.
Qed.

Lemma at_app p q : at_point (p ++ q) = at_point p + at_point q.
Proof. apply mean_app. Qed.

Lemma at_negated p : at_point (negated p) = - at_point p.
Proof. apply mean_negated. Qed.

Lemma at_scaled c p : at_point (scaled c p) = Q2R c * at_point p.
Proof. apply mean_scaled. Qed.

Lemma at_flat_map {A} (f : A -> polynomial V) l : at_point (flat_map f l) = sum l (fun a => at_point (f a)).
Proof. apply mean_flat_map. Qed.

Lemma at_bind {A} (l : lottery A) f : at_point (bind l f) = mean l (fun a => at_point (f a)).
Proof. apply mean_bind. Qed.

Lemma at_collect p : at_point (collect p) = at_point p.
Proof. apply mean_collect. Qed.

Theorem most_sound size p : (forall v, 0 <= point v <= Q2R (size v)) -> at_point p <= Q2R (most_of size p).
Proof.
  intros Box. assert (Sizes : forall m, 0 <= product m <= Q2R (size_of size m)).
  { induction m as [|v m IH]; simpl; rewrite ?Q2R_1, ?Q2R_mult; [lra|]. specialize (Box v). nra. }
  unfold most_of. rewrite <- at_collect, qsum_R. apply sum_le. intros [m c] _. cbn [fst snd].
  specialize (Sizes m). destruct m as [|v m]; [simpl; lra|].
  destruct (qle_spec c 0); rewrite ?Q2R_mult, ?Q2R_0 in *; nra.
Qed.
End Polynomials.

#[export] Hint Rewrite @at_number @at_variable @at_times @at_app @at_negated @at_scaled @at_flat_map
  @at_bind @at_collect : polynomials.

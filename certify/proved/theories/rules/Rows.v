(** "Branch and bound": the rows. Each is true on its own of any policy and its best response. *)
From Exact Require Export Histories Bounds.

Inductive variable := Vq (f l : sequence) | Vv (f : sequence) (i : positive) | Vw (i : positive).

#[export, refine] Instance variable_key : Key variable := {| order u v :=
  match u, v with
  | Vq f l, Vq f' l' => order f f' or_else order l l'
  | Vv f i, Vv f' i' => order f f' or_else order i i'
  | Vw i, Vw i' => order i i'
  | Vq _ _, _ | Vv _ _, Vw _ => Lt
  | _, _ => Gt
  end |}.
Proof.
  intros [f l|f i|i] [f' l'|f' i'|i']; try easy; try now intros [->%order_eq ->%order_eq]%or_else_eq.
  now intros ->%order_eq.
Defined.

(** [i] and [k] number histories of the follower, and [j] one of the leader. [carry] is [Tell i i]. *)
Inductive row_name :=
| Flow (f : sequence) (j : positive)
| Split (i : positive) (l : sequence)
| Tell (i k : positive)
| Deviate (f : sequence) (i : positive) (b : action)
| Obey (i : positive) (b : action)
| Gain (i : positive)
| Floor (f : sequence) (i : positive)
| Ceiling (i : positive)
| Cut (i : positive) (w : Q).

Definition is_equation (r : row_name) : bool := match r with Flow _ _ | Split _ _ | Tell _ _ => true | _ => false end.

Section Rows.
Variables (g : game) (hs : histories) (bounds : staged entry).
Notation leader := (place_in (of_leader hs)).
Notation follower := (place_in (of_follower hs)).
Notation menu i := (actsF g (observed (follower i))).
Notation terms := (lottery variable).
Notation minus v := (v, Qopp 1).

Definition reward_terms (p : player) (f : sequence) (i : positive) (b : action) : terms :=
  bind (fitting hs i) (fun '(s, j) => map (fun a => (Vq f (Some (j, a)), pay p (moves g s a b))) (actsL g (seeL g s))).

(** [S(f, I, X)] of the specification. *)
Definition stated_terms (f : sequence) (i : positive) (figure : table entry -> state -> option Q) : option terms :=
  let entries := layer g bounds (depth (follower i)) in
  let X := cached (tabulate (map (fun e => fst (fst e)) (fitting hs i)) (figure entries)) (figure entries) in
  require has (unrolling hs) i;
  map_all (fun '(s, j, c) => let? H := X s in Some (Vq f (parent (leader j)), c * H)%Q) (fitting hs i).

Definition deviation_terms (f : sequence) (i : positive) (b : action) : option terms :=
  require mem b (menu i);
  let? next := next_histories hs i b in
  Some (minus (Vv f i) :: reward_terms Follower f i b ++ ones (map (Vv f) next)).

Definition gain_terms (i : positive) (b : action) : option terms :=
  let? next := next_histories hs i b in Some (reward_terms Leader (Some (i, b)) i b ++ ones (map Vw next)).

Definition terms_of (r : row_name) : option terms :=
  match r with
  | Flow f j =>
    Some (minus (Vq f (parent (leader j))) :: ones (map (fun a => Vq f (Some (j, a))) (actsL g (observed (leader j)))))
  | Split i l => Some (minus (Vq (parent (follower i)) l) :: ones (map (fun b => Vq (Some (i, b)) l) (menu i)))
  | Tell i k => Some (minus (Vv (parent (follower i)) k) :: ones (map (fun b => Vv (Some (i, b)) k) (menu i)))
  | Deviate f i b => deviation_terms f i b
  | Obey i b => let? t := deviation_terms (Some (i, b)) i b in Some (negated t)
  | Gain i => let? ts := map_all (gain_terms i) (menu i) in Some ((Vw i, 1%Q) :: negated (concat ts))
  | Floor f i => let? t := stated_terms f i floor_in in Some (minus (Vv f i) :: t)
  | Ceiling i =>
    let f := parent (follower i) in let? t := stated_terms f i ceiling_in in Some ((Vv f i, 1%Q) :: negated t)
  | Cut i w =>
    let f := parent (follower i) in
    let? t := stated_terms f i (fun entries => cut_in entries w) in Some ((Vw i, 1%Q) :: (Vv f i, w) :: negated t)
  end.

Definition objective : terms := ones (map Vw (roots hs)).

(** One name for variables that differ only by forced actions. *)
Definition plain (v : variable) : variable :=
  match v with
  | Vq f l => Vq (last_choice (actsF g) (of_follower hs) f) (last_choice (actsL g) (of_leader hs) l)
  | Vv f i => Vv (last_choice (actsF g) (of_follower hs) f) i
  | Vw i => Vw i
  end.

(** * What the variables mean *)
Variable x : policy.
Context {G : proper g} {X : leader_policy g x}.
Variable P : response g x.
Hypotheses (Checked : check_histories g hs = true) (Bounds : bounds_hold g x P bounds).

Notation xplan := (plan (actsL g) (of_leader hs) x).
Notation yplan := (plan (actsF g) (of_follower hs) (pure (reply P))).
Let LP := leader_places g hs Checked.
Let FP := follower_places g hs Checked.
Let Y := reply_policy g x P.

Definition val_at (p : player) (i : positive) : R := val P p (before hs i) (observed (follower i)).
Definition gain_at (p : player) (i : positive) (b : action) : R :=
  gain g x p (before hs i) (observed (follower i)) b (val P p ((observed (follower i), b) :: before hs i)).

Definition meaning (v : variable) : R :=
  match v with
  | Vq f l => yplan f * xplan l
  | Vv f i => yplan f * val_at Follower i
  | Vw i => yplan (parent (follower i)) * val_at Leader i
  end.

Lemma meaning_plain v : meaning (plain v) = meaning v.
Proof. destruct v; simpl; now rewrite ?(plan_last_choice _ _ FP _ Y), ?(plan_last_choice _ _ LP _ X). Qed.

Lemma reward_meaning p f i b : has (unrolling hs) i = true ->
  mean (reward_terms p f i b) meaning = yplan f * facing g x (before hs i) (observed (follower i)) (reward g x p b).
Proof.
  intros Listed. rewrite (histories_fit g hs x Checked i Listed _). unfold reward, reward_terms.
  rewrite (over_fits_expect g hs x Checked), mean_bind, <- (lin_scale (mean _)) by easy. apply lin_ext. intros [s j].
  unfold mean. rewrite sum_map, <- sum_scale. apply sum_ext. intros. simpl. lra.
Qed.

Lemma deviation_meaning f i b t : deviation_terms f i b = Some t ->
  In b (menu i) /\ mean t meaning = yplan f * (gain_at Follower i b - val_at Follower i).
Proof.
  unfold deviation_terms. intros H. unpack. split; [easy|].
  destruct (histories_sum g hs x Checked P Follower (Some (i, b)) _ Heqo) as [_ Sum]. rewrite (past_step _ _ FP) in Sum.
  autorewrite with reals. rewrite reward_meaning, sum_map by now apply next_listed in Heqo. simpl meaning.
  rewrite sum_scale. unfold gain_at, gain, before in *. rewrite <- Sum. unfold val_at, before. lra.
Qed.

Lemma next_meaning f next : histories_after hs f = Some next ->
  mean (ones (map Vw next)) meaning = yplan f * sum (views g) (val P Leader (past (of_follower hs) f)).
Proof.
  intros [Parent <-]%(histories_sum g hs x Checked P Leader). rewrite mean_ones, sum_map, <- sum_scale.
  apply sum_ext. intros i E%Parent. simpl. now rewrite E.
Qed.

Lemma gain_meaning i b t : gain_terms i b = Some t -> mean t meaning = yplan (Some (i, b)) * gain_at Leader i b.
Proof.
  unfold gain_terms. intros H. unpack. rewrite mean_app, (next_meaning (Some (i, b))), (past_step _ _ FP) by easy.
  rewrite reward_meaning by now apply next_listed in Heqo. unfold gain_at, gain, before. lra.
Qed.

Lemma stated_meaning f i figure t alpha beta sign : stated_terms f i figure = Some t ->
  tops g x P (depth (follower i)) alpha beta sign (figure (layer g bounds (depth (follower i)))) ->
  yplan f * (alpha * val_at Leader i + beta * val_at Follower i) <= sign * mean t meaning.
Proof.
  unfold stated_terms. rewrite cached_tabulate. intros H Tops. unpack. apply map_all_spec in H.
  specialize (Tops (before hs i) (observed (follower i)) (f_equal _ (past_length _ _ FP i))).
  eapply Rle_trans; [apply Rmult_le_compat_l, Tops; apply (plan_range _ _ _ Y)|]. right. clear Tops.
  rewrite (histories_fit g hs x Checked i Heqb _). unfold over_fits.
  induction H as [|[[s j] c] term l t Term _ IH]; [rewrite !mean_nil; lra|]. unpack.
  rewrite !mean_cons, !Rmult_plus_distr_l, IH, Q2R_mult. unfold weigh. simpl. rewrite Heqo. lra.
Qed.

Lemma objective_meaning : mean objective meaning = outcome P Leader.
Proof. unfold objective. rewrite (next_meaning None), (outcome_views g x) by easy. apply Rmult_1_l. Qed.

Theorem rows_true r t : terms_of r = Some t -> if is_equation r then mean t meaning = 0 else mean t meaning <= 0.
Proof.
  destruct r as [f j|i l|i k|f i b|i b|i|f i|i|i w]; cbn [terms_of is_equation]; intros H; unpack;
    autorewrite with reals; rewrite ?sum_map; cbn [meaning].
  - erewrite sum_ext by (intros; apply Rmult_comm). rewrite (plan_flow _ _ LP _ X). lra.
  - rewrite (plan_flow _ _ FP _ Y). lra.
  - rewrite (plan_flow _ _ FP _ Y). lra.
  - (* V is a maximum *)
    apply deviation_meaning in H as [Hb ->]. pose proof (plan_range _ (of_follower hs) _ Y f).
    pose proof (no_better_action g x P (before hs i) _ b Hb). unfold gain_at, val_at. nra.
  - (* and the reply attains it. *)
    apply deviation_meaning in Heqo as [Hb ->]. rewrite (plan_step _ _ FP) by easy. unfold pure at 2, surely.
    destruct Pos.eqb eqn:E; [unpack; subst b|lra]. unfold gain_at, val_at, before. rewrite <- (val_reply g x). lra.
  - replace (mean (concat l) meaning) with (sum (menu i) (fun b => yplan (Some (i, b)) * gain_at Leader i b)).
    + rewrite (plan_shares _ _ FP). unfold pure at 3. rewrite expect_surely by (apply G || apply reply_legal).
      unfold gain_at, val_at, before. rewrite <- (val_reply g x). lra.
    + apply map_all_spec in Heqo. induction Heqo as [|b t ? ? Term _ IH]; [easy|].
      simpl. now rewrite mean_app, IH, (gain_meaning _ _ _ Term).
  - pose proof (stated_meaning _ _ _ _ _ _ _ Heqo (floors_hold _ _ _ _ Bounds _)). lra.
  - pose proof (stated_meaning _ _ _ _ _ _ _ Heqo (ceilings_hold _ _ _ _ Bounds _)). lra.
  - pose proof (stated_meaning _ _ _ _ _ _ _ Heqo (cuts_hold _ _ _ _ Bounds _ w)). lra.
Qed.
End Rows.

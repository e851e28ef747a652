(** Banach's fixed point, for functions on any set, and the follower's problem in the abstract. *)
From Coq Require Import PArith.
From Exact Require Export Sums.

Section Contraction.
Variable rate : R.
Hypothesis Rate : 0 <= rate < 1.

Lemma eventually_small C e : 0 < e -> exists N, forall n, (N <= n)%nat -> C * rate ^ n < e.
Proof.
  intros He. destruct (Rle_dec C 0) as [HC|HC].
  { exists O. intros n _. pose proof (pow_le rate n (proj1 Rate)). nra. }
  destruct (pow_lt_1_zero rate) with (y := e / C) as [N HN].
  - rewrite Rabs_pos_eq; lra.
  - apply Rdiv_lt_0_compat; lra.
  - exists N. intros n [Small _]%HN%Rabs_def2. replace e with (C * (e / C)) by (field; lra). nra.
Qed.

Lemma le_in_the_limit a b C : (forall n, a <= b + C * rate ^ n) -> a <= b.
Proof.
  intros H. apply le_epsilon. intros e [N HN]%(eventually_small C).
  specialize (H N). specialize (HN N (le_n N)). lra.
Qed.

(** Distances are measured in units of [size]. *)
Context {I : Type} (size : I -> R).
Hypothesis Size : forall i, 0 <= size i.

Definition within (c : R) (f h : I -> R) : Prop := forall i, f i <= h i + c * size i.
Definition bounded (f : I -> R) : Prop := exists C, 0 <= C /\ forall i, Rabs (f i) <= C * size i.

Definition contracts (F : (I -> R) -> I -> R) : Prop :=
  bounded (F (fun _ => 0)) /\ forall c f h, 0 <= c -> within c f h -> within (rate * c) (F f) (F h).

Section Fixed.
Variable F : (I -> R) -> I -> R.
Hypothesis Contracts : contracts F.
Let iterate n := Nat.iter n F (fun _ => 0).

Lemma iterates_settle : exists C, 0 <= C /\ forall n m, (n <= m)%nat ->
  within (C * rate ^ n) (iterate n) (iterate m) /\ within (C * rate ^ n) (iterate m) (iterate n).
Proof.
  destruct Contracts as [(K & HK & First) Shrinks]. set (C := K / (1 - rate)).
  assert (Fixed : K + rate * C = C) by (unfold C; field; lra). assert (HC : 0 <= C) by nra.
  exists C. split; [easy|]. induction n as [|n IH]; intros m Hm.
  - clear Hm. simpl. rewrite Rmult_1_r. induction m as [|m [Up Down]].
    + split; intros i; specialize (Size i); simpl; nra.
    + split; intros i; specialize (First i); apply abs_le in First;
        pose proof (Shrinks _ _ _ HC Up i); pose proof (Shrinks _ _ _ HC Down i);
        rewrite <- Fixed; unfold iterate in *; simpl in *; lra.
  - destruct m as [|m]; [lia|]. destruct (IH m ltac:(lia)).
    replace (C * rate ^ S n) with (rate * (C * rate ^ n)) by (simpl; lra).
    split; apply Shrinks; auto; apply Rmult_le_pos, pow_le; easy.
Qed.

Theorem fixed_point : exists f, bounded f /\ forall i, F f i = f i.
Proof.
  destruct iterates_settle as (C & HC & Settle).
  assert (Limit : forall i, {w | Un_cv (fun n => iterate n i) w}).
  { intros i. apply R_complete. intros e He.
    destruct (eventually_small (C * size i) (e / 2)) as [N HN]; [lra|]. specialize (HN N (le_n N)).
    exists N. intros n m [A A']%Settle [B B']%Settle.
    specialize (A i). specialize (A' i). specialize (B i). specialize (B' i). apply Rabs_def1; lra. }
  set (f i := proj1_sig (Limit i)).
  assert (Near : forall n, within (C * rate ^ n) (iterate n) f /\ within (C * rate ^ n) f (iterate n)).
  { intros n. split; intros i; apply le_epsilon; intros e He;
      destruct (proj2_sig (Limit i) e He) as [N HN]; fold (f i) in HN;
      destruct (Rabs_def2 _ _ (HN (n + N)%nat ltac:(lia))), (Settle n (n + N)%nat ltac:(lia)) as [A B];
      specialize (A i); specialize (B i); lra. }
  exists f. split.
  - exists C. split; [easy|]. intros i. destruct (Near O) as [A B].
    specialize (A i). specialize (B i). simpl in A, B. apply abs_le. lra.
  - intros i. apply Rle_antisym; apply (le_in_the_limit _ _ (2 * rate * C * size i)); intros n;
      assert (P : 0 <= C * rate ^ n) by (apply Rmult_le_pos, pow_le; easy);
      destruct (Near n) as [A B], (Near (S n)) as [A' B'];
      pose proof (proj2 Contracts _ _ _ P A i); pose proof (proj2 Contracts _ _ _ P B i);
      specialize (A' i); specialize (B' i); unfold iterate in *; simpl in *; lra.
Qed.
End Fixed.

(** * The follower's problem

    At each place [i] the follower takes an action [b]. [gain i b f] is a player's reward for it,
    followed by [f]. *)
Fixpoint argmax (f : action -> R) (l : list action) : action :=
  match l with
  | [] => xH
  | [b] => b
  | b :: l => if Rle_dec (f b) (f (argmax f l)) then argmax f l else b
  end.

Lemma argmax_spec f l : l <> [] -> In (argmax f l) l /\ forall b, In b l -> f b <= f (argmax f l).
Proof.
  induction l as [|a [|c l] IH]; intros Nonempty; [easy| |].
  - simpl. split; [auto|]. intros b [->|[]]. lra.
  - destruct IH as [Listed Largest]; [easy|]. set (k := c :: l) in *.
    change (argmax f (a :: k)) with (if Rle_dec (f a) (f (argmax f k)) then argmax f k else a).
    clearbody k. destruct Rle_dec; (split; [simpl; auto|]); intros b [->|Hb%Largest]; lra.
Qed.

Definition is_gain (gain : I -> action -> (I -> R) -> R) : Prop :=
  (exists K, 0 <= K /\ forall i b, Rabs (gain i b (fun _ => 0)) <= K * size i) /\
  forall c f h b, 0 <= c -> within c f h -> within (rate * c) (fun i => gain i b f) (fun i => gain i b h).

Lemma best_exists (menu : I -> list action) gain : (forall i, menu i <> []) -> is_gain gain ->
  exists f (best : I -> action), bounded f /\ forall i,
    In (best i) (menu i) /\ gain i (best i) f = f i /\ forall b, In b (menu i) -> gain i b f <= f i.
Proof.
  intros Nonempty [(K & HK & Reward) Shrinks]. set (best f i := argmax (fun b => gain i b f) (menu i)).
  pose proof (fun f i => argmax_spec (fun b => gain i b f) _ (Nonempty i)) as Best.
  destruct (fixed_point (fun f i => gain i (best f i) f)) as (f & Bounded & Fixed).
  - split; [exists K; auto|]. intros c f h Hc Near i.
    pose proof (Shrinks c f h (best f i) Hc Near i). pose proof (proj2 (Best h i) _ (proj1 (Best f i))).
    unfold best in *. lra.
  - exists f, (best f). split; [easy|]. intros i. rewrite <- Fixed. now destruct (Best f i).
Qed.

(** The follower maximises its own value [v], and among its best actions the leader's value [u]. *)
Theorem lexicographic_best (menu : I -> list action) gainF gainL :
  (forall i, menu i <> []) -> is_gain gainF -> is_gain gainL ->
  exists v u (best : I -> action), bounded v /\ bounded u /\ forall i,
    In (best i) (menu i) /\ gainF i (best i) v = v i /\ gainL i (best i) u = u i /\
    forall b, In b (menu i) -> lex_le (gainF i b v) (gainL i b u) (v i) (u i).
Proof.
  intros Nonempty GF GL. destruct (best_exists menu gainF Nonempty GF) as (v & some & Bv & Hv).
  set (ties i := filter (fun b => if Req_EM_T (gainF i b v) (v i) then true else false) (menu i)).
  assert (Ties : forall i b, In b (ties i) <-> In b (menu i) /\ gainF i b v = v i).
  { intros i b. unfold ties. rewrite filter_In. destruct Req_EM_T; intuition easy. }
  destruct (best_exists ties gainL) as (u & best & Bu & Hu); [|easy|].
  { intros i E. apply (in_nil (a := some i)). rewrite <- E. apply Ties. split; apply Hv. }
  exists v, u, best. repeat (split; [easy|]). intros i.
  destruct (Hu i) as ([? ?]%Ties & ? & Largest). repeat (split; [easy|]). intros b Hb.
  destruct (proj2 (proj2 (Hv i)) b Hb); [now left|right]. split; [easy|]. now apply Largest, Ties.
Qed.
End Contraction.

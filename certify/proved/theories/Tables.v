(** The finite tables that the reader fills, as a game and a controller. Trusted, with [Statement.v]. *)
From Coq Require Import FMapPositive QArith.
From Exact Require Export Statement.

Notation table := PositiveMap.t.
Notation empty := (PositiveMap.empty _).
Definition lookup {A} (k : positive) (m : table A) : option A := PositiveMap.find k m.

Definition get {A} (default : A) (m : table A) (k : positive) : A :=
  match lookup k m with Some a => a | None => default end.
Definition row {A} (m : table (table A)) (k : positive) : table A := get empty m k.

Record game_tables := {
  t_horizon : option nat;
  t_discount : Q;
  t_start : lottery state;
  t_seeL : table view; (* a state that is left out is seen as itself *)
  t_seeF : table view;
  t_actsL : table (list action); (* by view *)
  t_actsF : table (list action);
  t_moves : table (table (table move)) (* by state, leader's action and follower's action *) }.

(** The defaults serve only names that the game does not have. *)
Definition no_move := {| rL := 0; rF := 0; next := [] |}.

Definition game_of (t : game_tables) : game := {|
  horizon := t_horizon t;
  discount := t_discount t;
  states := map fst (PositiveMap.elements (t_moves t));
  start := t_start t;
  seeL s := get s (t_seeL t) s;
  seeF s := get s (t_seeF t) s;
  actsL v := get [xH] (t_actsL t) v;
  actsF v := get [xH] (t_actsF t) v;
  moves s a b := get no_move (row (row (t_moves t) s) a) b |}.

Record controller_tables := {
  t_first : table node;
  t_play : table (lottery action);
  t_link : table (table (table node)) (* by node, action and view *) }.

(** A missing link leads to node 1. The reader gives that node no action, so it is in no class. *)
Definition controller_of (t : controller_tables) : controller := {|
  first v := get xH (t_first t) v;
  play k := get [] (t_play t) k;
  link k a v := get xH (row (row (t_link t) k) a) v |}.

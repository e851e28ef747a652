(** TRUSTED: Coq's [positive] and [nat] as machine numbers. The types are private, so no code outside
    this module can make a [positive] below 1 or a [nat] below 0. *)

type positive = private Z.t
type nat = private int

(** Coq's [Z.to_pos], which gives 1 for a number below 1. *)
val positive : Z.t -> positive

val multiply : positive -> positive -> positive

(** Raises [Invalid_argument] on a negative number, which is also what an overflow would give. *)
val nat : int -> nat

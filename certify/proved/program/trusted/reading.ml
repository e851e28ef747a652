(** TRUSTED: JSON values as names, numbers and tables. Whatever is not plainly of the expected kind is rejected. *)

open Json

let step name read = try read () with Rejected message -> reject "%s: %s" name message
let text = function Text s -> s | _ -> reject "a name is expected"
let array = function List l -> l | _ -> reject "a list is expected"
let mapping = function Object l -> l | _ -> reject "an object is expected"
let two json = match array json with [ a; b ] -> (a, b) | _ -> reject "a list of 2 is expected"
let among key = List.exists (String.equal key)
let optional key json = List.find_map (fun (k, v) -> if String.equal k key then Some v else None) (mapping json)
let field key json = match optional key json with Some v -> v | None -> reject "the key %S is missing" key
let members key json = Option.fold ~none:[] ~some:mapping (optional key json)

(** An object may have no other keys than these. *)
let only keys json = List.iter (fun (key, _) -> if not (among key keys) then reject "unknown key %S" key) (mapping json)

(** An integer written as one, from 0 up to but not including [limit]. *)
let index limit json =
  match (match json with Numeral s -> int_of_string_opt s | _ -> None) with
  | Some i when 0 <= i && i < limit -> i
  | _ -> reject "an integer below %d is expected" limit

let max_digits = 100_000
let max_exponent = 10_000

(** [sign? digits / digits], or [sign? digits? . digits? (e sign? digits)?] with a digit before the exponent. *)
let number json =
  let s = match json with Numeral s | Text s -> s | _ -> reject "a number is expected" in
  let at = ref 0 in
  let fail () = reject "%S is not an exact number" (if String.length s > 40 then String.sub s 0 40 ^ "..." else s) in
  let within ok = if not ok then raise (Past_limit "a number is past the limit on digits or exponents") in
  let takes c = !at < String.length s && s.[!at] = c && (incr at; true) in
  let signed () = if takes '-' then Z.neg else (ignore (takes '+'); Fun.id) in
  let digits () =
    let from = !at in
    while !at < String.length s && is_digit s.[!at] do incr at done;
    String.sub s from (!at - from) in
  let integer d =
    if d = "" then fail ();
    within (String.length d <= max_digits);
    Z.of_string_base 10 d in
  let ended () = if !at < String.length s then fail () in
  let sign = signed () in
  let whole = digits () in
  if takes '/' then begin
    let below = digits () in
    ended ();
    let above = integer whole and below = integer below in
    if Z.sign below = 0 then fail ();
    Q.make (sign above) below
  end else begin
    let decimals = if takes '.' then digits () else "" in
    let written = !at - if s <> "" && (s.[0] = '-' || s.[0] = '+') then 1 else 0 in
    let exponent =
      if takes 'e' || takes 'E' then (
        let sign = signed () in
        let d = digits () in
        if String.length d > 20 then fail ();
        sign (integer d))
      else Z.zero in
    ended ();
    let mantissa = sign (integer (whole ^ decimals)) in
    within (Z.leq (Z.abs exponent) (Z.of_int max_exponent) && written + abs (Z.to_int exponent) <= max_digits);
    let shift = Z.to_int exponent - String.length decimals in
    let power = Z.pow (Z.of_int 10) (abs shift) in
    if shift >= 0 then Q.of_bigint (Z.mul mantissa power) else Q.make mantissa power
  end

let nonnegative json =
  let q = number json in
  if Q.sign q < 0 then reject "a number is negative" else q

let pair json = let a, b = two json in (number a, number b)
let total = List.fold_left Q.add Q.zero

(** A name, or a map from names to probabilities that sum to exactly 1, without its zeros. *)
let distribution = function
  | Text name -> [ (name, Q.one) ]
  | json ->
    let weights = List.map (fun (name, p) -> (name, nonnegative p)) (mapping json) in
    if not (Q.equal (total (List.map snd weights)) Q.one) then reject "the probabilities do not sum to 1";
    List.filter (fun (_, p) -> Q.sign p > 0) weights

(** {1 The checker's own types} *)

let rational (q : Q.t) = { Proved.qnum = q.num; qden = Native.positive q.den }
let fraction (q : Proved.q) = Q.make q.qnum (q.qden :> Z.t)
let positive i = Native.positive (Z.of_int i)
let empty = Proved.PositiveMap.empty
let add = Proved.PositiveMap.add
let table items = List.fold_left (fun m (k, v) -> add k v m) empty items

(** [update k change m] changes the inner table at [k]. *)
let update k change m = add k (change (Proved.row m k)) m

(** Names get different numbers as they are first met. None gets 1, which the tables use for what is missing. *)
module Names = struct
  type t = (string, Native.positive) Hashtbl.t

  let create () : t = Hashtbl.create 64
  let find : t -> _ = Hashtbl.find_opt
  let member names what name = match find names name with Some k -> k | None -> reject "%S is not %s" name what

  let number names name =
    match find names name with
    | Some k -> k
    | None -> let k = positive (Hashtbl.length names + 2) in Hashtbl.add names name k; k
end

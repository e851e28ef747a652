(** The parts [bounds] and [joint]. *)

open Reading
open Context

let rec increasing = function
  | low :: (high :: _ as rest) ->
    if Proved.qlt low high then increasing rest else Json.reject "the weights of the cuts do not increase"
  | _ -> ()

let joint cx json =
  staged cx json (fun ~last:_ _ json : Proved.polygon ->
    only [ "least"; "most"; "cuts" ] json;
    let sides = List.map (fun cut -> let w, h = two cut in (exact w, exact h)) (array (field "cuts" json)) in
    if sides = [] then Json.reject "there is no cut";
    increasing (List.map fst sides);
    { least = exact (field "least" json); most = exact (field "most" json); sides })

(** [joint] says whether the proof has that part, which the rules of version 2 rely on. *)
let bounds cx ~joint json =
  let entry ~last s json : Proved.entry =
    only [ "floor"; "secured_by"; "ceiling"; "cuts" ] json;
    let menu = lazy (Proved.tabulate (cx.game.actsF (cx.game.seeF s)) ignore) in
    let reply name =
      match Names.find cx.named.actions name with
      | Some b when Proved.has (Lazy.force menu) b -> b
      | _ -> Json.reject "%S is not an action of the follower" name in
    let multipliers json = List.map (fun (b, x) -> (reply b, exact x)) (mapping json) in
    let imitation mu (name, json) =
      only [ "share"; "weight"; "deviations" ] json;
      let imitating = multipliers (field "deviations" json) in
      if not (List.for_all (fun (c, _) -> List.mem_assoc c mu) imitating) then Json.reject "not a deviation of the cut";
      (state cx name,
        { Proved.share = exact (field "share" json); shared_weight = exact (field "weight" json); imitating }) in
    let cut json : Proved.cut =
      only ([ "weight"; "bound"; "deviations" ] @ if joint then [ "imitations" ] else []) json;
      let deviating = members "deviations" json and imitating = members "imitations" json in
      if cx.hidden && (deviating <> [] || imitating <> []) then
        Json.reject "deviations are unsound where the state is hidden";
      if deviating <> [] && last && cx.horizon = None && not joint then
        Json.reject "deviations are not allowed in the stage that refers to itself";
      let deviations = table (List.map (fun (b, mu) -> (reply b, multipliers mu)) deviating) in
      let imitations (b, by_state) =
        (reply b, table (List.map (imitation (Proved.get [] deviations (reply b))) (mapping by_state))) in
      { weight = rational ((if joint then number else nonnegative) (field "weight" json));
        cut_bound = exact (field "bound" json);
        deviations;
        imitations = table (List.map imitations imitating) } in
    let cuts = List.map cut (Option.fold ~none:[] ~some:array (optional "cuts" json)) in
    increasing (List.map (fun (c : Proved.cut) -> c.weight) cuts);
    let floor =
      match (optional "floor" json, optional "secured_by" json) with
      | None, None -> None
      | Some m, Some mix -> Some (exact m, List.map (fun (b, p) -> (reply b, rational p)) (distribution mix))
      | _ -> Json.reject "floor and secured_by come together" in
    { floor; ceiling = Option.map exact (optional "ceiling" json); cuts } in
  staged cx json entry

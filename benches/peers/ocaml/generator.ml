open Effect
open Effect.Deep

type _ Effect.t += Yield : int -> unit t
type tree = Leaf | Node of tree * int * tree
type stream = Done | Next of int * (unit -> stream)

let rec complete height =
  if height = 0 then Leaf
  else
    let child = complete (height - 1) in
    Node (child, height, child)

let rec walk = function
  | Leaf -> ()
  | Node (left, value, right) ->
      walk left;
      perform (Yield value);
      walk right

let stream body =
  match body () with
  | () -> Done
  | effect Yield value, k -> Next (value, fun () -> continue k ())

let rec sum total = function
  | Done -> total
  | Next (value, rest) -> sum (total + value) (rest ())

let () =
  let root = complete (int_of_string Sys.argv.(1)) in
  Printf.printf "%d\n" (sum 0 (stream (fun () -> walk root)))

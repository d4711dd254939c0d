open Effect
open Effect.Deep

type _ Effect.t += Read : int t | Emit : int -> unit t

exception Stop

let newline = 10
let dollar = 36

let rec parse dollars =
  let code = perform Read in
  if code = dollar then parse (dollars + 1)
  else if code = newline then (
    perform (Emit dollars);
    parse 0)
  else raise Stop

let feed lines body =
  let line = ref 0 and left = ref 0 in
  try body ()
  with effect Read, k ->
    if !line > lines then discontinue k Stop
    else if !left = 0 then (
      incr line;
      left := !line;
      continue k newline)
    else (
      decr left;
      continue k dollar)

let until_stopped body = try body () with Stop -> ()

let sum body =
  let total = ref 0 in
  match body () with
  | () -> !total
  | effect Emit count, k ->
      total := !total + count;
      continue k ()

let () =
  let lines = int_of_string Sys.argv.(1) in
  let total = sum @@ fun () -> until_stopped @@ fun () -> feed lines @@ fun () -> parse 0 in
  Printf.printf "%d\n" total

open Effect
open Effect.Deep

type _ Effect.t += Get : int t | Put : int -> unit t

let rec countdown () =
  let n = perform Get in
  if n = 0 then n
  else (
    perform (Put (n - 1));
    countdown ())

let () =
  let state = ref (int_of_string Sys.argv.(1)) in
  match countdown () with
  | result -> Printf.printf "%d\n" result
  | effect Get, k -> continue k !state
  | effect Put value, k ->
      state := value;
      continue k ()

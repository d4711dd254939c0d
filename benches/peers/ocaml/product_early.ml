(* An operation that never resumes is an exception in OCaml. *)
exception Finish of int

let rec product = function
  | [] -> 1
  | 0 :: _ -> raise_notrace (Finish 0)
  | factor :: rest -> factor * product rest

let () =
  let factors = List.init 1001 (fun i -> 1000 - i) in
  let sum = ref 0 in
  for _ = 1 to int_of_string Sys.argv.(1) do
    sum := !sum + try product factors with Finish result -> result
  done;
  Printf.printf "%d\n" !sum

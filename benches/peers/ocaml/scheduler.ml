open Effect
open Effect.Deep

type _ Effect.t += Fork : (unit -> unit) -> unit t | Pause : unit t

let schedule first =
  let ready = Queue.create () in
  let next () = match Queue.take_opt ready with Some task -> task () | None -> () in
  let rec start task =
    match task () with
    | () -> next ()
    | effect Fork child, k ->
        Queue.push (fun () -> start child) ready;
        continue k ()
    | effect Pause, k ->
        Queue.push (fun () -> continue k ()) ready;
        next ()
  in
  start first

let () =
  let rounds = int_of_string Sys.argv.(1) in
  let checksum = ref 0 in
  let task id () =
    for _ = 1 to rounds do
      checksum := ((!checksum * 31) + id) mod 1000000007;
      perform Pause
    done
  in
  schedule (fun () ->
      for id = 0 to 9999 do
        perform (Fork (task id))
      done);
  Printf.printf "%d\n" !checksum

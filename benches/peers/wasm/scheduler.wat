;; benches/programs/scheduler.sg, written directly with the stack-switching proposal. It has no queue and allocates nothing,
;; so its time is the engine's: to make 10,000 stacks, and to switch among more than the processor's caches hold.
;; It is a WASI command that takes the number of rounds, and prints the checksum.
(module
  (type $task (func (param i64)))
  (type $unstarted (cont $task))
  (type $rest (func))
  (type $suspended (cont $rest))

  (import "wasi_snapshot_preview1" "args_get" (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))

  (tag $pause)
  (table $tasks 10000 (ref null $suspended))
  (global $checksum (mut i64) (i64.const 0))
  (elem declare func $task)

  ;; As in generator.wat.
  (memory (export "memory") 1)

  (func $task (type $task) (param $id i64)
    (loop $round
      (global.set $checksum
        (i64.rem_u (i64.add (i64.mul (global.get $checksum) (i64.const 31)) (local.get $id)) (i64.const 1000000007)))
      (suspend $pause)
      (br $round)))

  (func $schedule (param $rounds i32)
    (local $id i32)
    (loop $fork
      (table.set $tasks (local.get $id)
        (cont.bind $unstarted $suspended (i64.extend_i32_u (local.get $id)) (cont.new $unstarted (ref.func $task))))
      (br_if $fork (i32.lt_u (local.tee $id (i32.add (local.get $id) (i32.const 1))) (table.size $tasks))))
    (loop $round
      (local.set $id (i32.const 0))
      (loop $turn
        (table.set $tasks (local.get $id)
          (block $paused (result (ref $suspended))
            (resume $suspended (on $pause $paused) (table.get $tasks (local.get $id)))
            (unreachable)))
        (br_if $turn (i32.lt_u (local.tee $id (i32.add (local.get $id) (i32.const 1))) (table.size $tasks))))
      (br_if $round (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1))))))

  ;; The first argument, as a decimal number.
  (func $input (result i32)
    (local $at i32) (local $digit i32) (local $number i32)
    (drop (call $args_get (i32.const 64) (i32.const 1024)))
    (local.set $at (i32.load (i32.const 68)))
    (loop $digits
      (local.set $digit (i32.sub (i32.load8_u (local.get $at)) (i32.const 48)))
      (if (i32.lt_u (local.get $digit) (i32.const 10))
        (then
          (local.set $number (i32.add (i32.mul (local.get $number) (i32.const 10)) (local.get $digit)))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (br $digits))))
    (local.get $number))

  (func $println (param $number i64)
    (local $at i32)
    (i32.store8 (local.tee $at (i32.const 47)) (i32.const 10))
    (loop $digits
      (local.set $at (i32.sub (local.get $at) (i32.const 1)))
      (i64.store8 (local.get $at) (i64.add (i64.rem_u (local.get $number) (i64.const 10)) (i64.const 48)))
      (local.set $number (i64.div_u (local.get $number) (i64.const 10)))
      (br_if $digits (i64.ne (local.get $number) (i64.const 0))))
    (i32.store (i32.const 0) (local.get $at))
    (i32.store (i32.const 4) (i32.sub (i32.const 48) (local.get $at)))
    (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))

  (func (export "_start")
    (call $schedule (call $input))
    (call $println (global.get $checksum))))

;; benches/programs/generator.sg, written directly with the stack-switching proposal: the least that a yield can cost.
;; It is a WASI command that takes the height of the tree, and prints the sum of its values.
(module
  (type $walker (func (param i32)))
  (type $unstarted (cont $walker))
  (type $rest (func))
  (type $suspended (cont $rest))

  (import "wasi_snapshot_preview1" "args_get" (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))

  (tag $yield (param i64))
  ;; The Segue program's resumption outlives its handler, and a continuation cannot be stored in linear memory.
  (table $parked 1 (ref null $suspended))
  (elem declare func $walk)

  ;;    0  what `fd_write` reads and answers
  ;;   16  the line to print, which ends at 48
  ;;   64  pointers to the arguments
  ;; 1024  the arguments' text
  ;; 8192  the nodes, each of 16 bytes: left, right and value. A leaf is 0
  (memory (export "memory") 1)

  ;; Each node holds its height, and both of its children are the same node.
  (func $complete (param $height i32) (result i32)
    (local $child i32) (local $node i32)
    (if (i32.eqz (local.get $height)) (then (return (i32.const 0))))
    (local.set $child (call $complete (i32.sub (local.get $height) (i32.const 1))))
    (local.set $node (i32.add (i32.const 8192) (i32.shl (local.get $height) (i32.const 4))))
    (i32.store (local.get $node) (local.get $child))
    (i32.store offset=4 (local.get $node) (local.get $child))
    (i64.store offset=8 (local.get $node) (i64.extend_i32_u (local.get $height)))
    (local.get $node))

  ;; Calls itself for a left child that is not a leaf, and loops for the right.
  (func $walk (type $walker) (param $node i32)
    (local $left i32)
    (loop $down
      (if (local.get $node)
        (then
          (if (local.tee $left (i32.load (local.get $node))) (then (call $walk (local.get $left))))
          (suspend $yield (i64.load offset=8 (local.get $node)))
          (local.set $node (i32.load offset=4 (local.get $node)))
          (br $down)))))

  (func $sum (param $root i32) (result i64)
    (local $total i64) (local $k (ref null $suspended))
    (table.set $parked (i32.const 0)
      (cont.bind $unstarted $suspended (local.get $root) (cont.new $unstarted (ref.func $walk))))
    (loop $next
      (block $yielded (result i64 (ref $suspended))
        (resume $suspended (on $yield $yielded) (table.get $parked (i32.const 0)))
        (return (local.get $total)))
      (local.set $k)
      (local.set $total (i64.add (local.get $total)))
      (table.set $parked (i32.const 0) (local.get $k))
      (br $next))
    (unreachable))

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
    (call $println (call $sum (call $complete (call $input))))))

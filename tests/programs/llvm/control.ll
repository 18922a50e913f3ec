; A sparse switch, a computed goto, phis that swap, a variadic body and a constructor.
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @prepare, ptr null }]
@key = internal global i32 0
@targets = internal constant [2 x ptr] [ptr blockaddress(@main, %loop), ptr blockaddress(@main, %done)]

define internal void @prepare() {
  %old = atomicrmw sub ptr @key, i32 70000 seq_cst
  ret void
}

define internal i32 @second(i32 %first, ...) {
  %list = alloca [24 x i8], align 16
  call void @llvm.va_start.p0(ptr %list)
  %value = va_arg ptr %list, i32
  call void @llvm.va_end.p0(ptr %list)
  ret i32 %value
}

define i32 @main() {
entry:
  %key = load atomic i32, ptr @key acquire, align 4
  %hidden = call i32 asm "", "=r,0"(i32 %key)
  switch i32 %hidden, label %wrong [
    i32 5, label %wrong
    i32 -70000, label %loop
    i32 1000000, label %loop
  ]
loop:
  %a = phi i32 [ 10, %entry ], [ 10, %entry ], [ %b, %loop ]
  %b = phi i32 [ 42, %entry ], [ 42, %entry ], [ %a, %loop ]
  %round = phi i32 [ 0, %entry ], [ 0, %entry ], [ %next, %loop ]
  %next = add nuw i32 %round, 1
  %index = lshr i32 %next, 2
  %entry.address = getelementptr inbounds ptr, ptr @targets, i32 %index
  %target = load ptr, ptr %entry.address
  indirectbr ptr %target, [label %loop, label %done]
done:
  %status = call i32 (i32, ...) @second(i32 %b, i32 %a)
  ret i32 %status
cleanup:
  resume { ptr, i32 } poison
wrong:
  unreachable
}

; --- exit 42

; Integers of odd and wide widths, in registers and in memory.
@format = private constant [13 x i8] c"%ld %ld %ld\0A\00"
@bytes = global [4 x i8] c"\FE\FF\FF\07"
declare i32 @printf(ptr, ...)

define internal void @show(i64 %a, i64 %b, i64 %c) {
  call i32 (ptr, ...) @printf(ptr @format, i64 %a, i64 %b, i64 %c)
  ret void
}

define i32 @main() {
  ; The store must leave the fourth byte alone.
  %odd = load volatile i24, ptr @bytes
  %signed = sext i24 %odd to i64
  %wrapped = add i24 %odd, 5
  store i24 %wrapped, ptr @bytes
  %word = load i32, ptr @bytes
  %whole = zext i32 %word to i64
  %zeros = call i24 @llvm.ctlz.i24(i24 %wrapped, i1 false)
  %count = zext i24 %zeros to i64
  call void @show(i64 %signed, i64 %whole, i64 %count)

  ; (2^64 - 2)^2 = 2^128 - 2^66 + 4
  %wide = zext i64 %signed to i128
  %square = mul i128 %wide, %wide
  %top = ashr i128 %square, 64
  %high = trunc i128 %top to i64
  %low = trunc i128 %square to i64
  %checked = call { i128, i1 } @llvm.smul.with.overflow.i128(i128 %wide, i128 %wide)
  %overflows = extractvalue { i128, i1 } %checked, 1
  %frozen = freeze i1 %overflows
  %flag = zext i1 %frozen to i64
  call void @show(i64 %high, i64 %low, i64 %flag)
  ret i32 0
}

; --- stdout
; -2 117440515 22
; -4 4 1

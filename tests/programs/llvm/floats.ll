; x86_fp80 keeps bits that a double loses, and comparisons know of NaN.
@format = private constant [10 x i8] c"%lu %d %d\00"
@largest = global i64 -1
declare i32 @printf(ptr, ...)

define i32 @main() {
  %largest = load volatile i64, ptr @largest
  %long = uitofp i64 %largest to x86_fp80
  %less = fsub x86_fp80 %long, 0xK3FFF8000000000000000
  %back = fptoui x86_fp80 %less to i64
  %short = fptrunc x86_fp80 %less to float
  %unordered = fcmp ult float %short, 0x7FF8000000000000
  %flag = zext i1 %unordered to i32
  %clamped = call i32 @llvm.fptosi.sat.i32.f32(float %short)
  call i32 (ptr, ...) @printf(ptr @format, i64 %back, i32 %flag, i32 %clamped)
  ret i32 0
}

; --- stdout
; 18446744073709551614 1 2147483647

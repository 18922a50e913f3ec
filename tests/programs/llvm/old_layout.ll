; Before LLVM 18, a wide integer is aligned to 8, so the last field lies at 8 + 2 * 24.
target datalayout = "e-m:e-i64:64-f80:128-n8:16:32:64-S128"

define i32 @main() {
  %field = getelementptr { i8, [2 x i192], i8 }, ptr null, i32 0, i32 2
  %offset = ptrtoint ptr %field to i32
  ret i32 %offset
}

; --- exit 56

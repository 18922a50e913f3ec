; Structs and vectors as values, copies as arguments, and addresses in data.
%pair = type { i8, double }
%triple = type { i64, [2 x i64] }

@format = private constant [10 x i8] c"%g %d %ld\00"
@table = internal global %triple { i64 1, [2 x i64] [i64 20, i64 300] }
@last = constant ptr getelementptr (%triple, ptr @table, i64 0, i32 1, i64 1)
declare i32 @printf(ptr, ...)

define internal %pair @make(double %x) noinline {
  %made = insertvalue %pair { i8 7, double poison }, double %x, 1
  ret %pair %made
}

define internal void @clobber(ptr sret(%triple) %result, ptr byval(%triple) align 8 %copy) noinline {
  store i64 4000, ptr %copy
  %whole = load %triple, ptr %copy
  store %triple %whole, ptr %result
  ret void
}

define i32 @main() {
  %result = alloca %triple, align 64
  %pair = call %pair @make(double 2.5)
  %real = extractvalue %pair %pair, 1

  %doubled = mul <4 x i32> <i32 1, i32 2, i32 3, i32 4>, splat (i32 2)
  %picked = shufflevector <4 x i32> %doubled, <4 x i32> zeroinitializer, <2 x i32> <i32 3, i32 1>
  %sum = call i32 @llvm.vector.reduce.add.v2i32(<2 x i32> %picked)

  call void @clobber(ptr sret(%triple) %result, ptr byval(%triple) align 8 @table)
  %changed = load i64, ptr %result
  %kept = load i64, ptr @table
  %address = load ptr, ptr @last
  %far = load i64, ptr %address
  %two = add i64 %changed, %kept
  %three = add i64 %two, %far
  call i32 (ptr, ...) @printf(ptr @format, double %real, i32 %sum, i64 %three)
  ret i32 0
}

; --- stdout
; 2.5 12 4301

; Sharing the chunks of a nest among threads. The caller takes chunks too, and waits only for those
; that another thread has begun. So it needs no worker to exist, as none does after a fork.

@wanted = global i64 0  ; workers
@workers = global i64 0
@sleepers = global i64 0
@busy = global i64 0  ; a job is running, so other callers work alone
@rung = global i64 0
@bell = global ptr null  ; a lock, which is released to wake one sleeper
@pillow = global ptr null  ; a lock that is never released, to sleep on
@job = internal global ptr null
@record = internal global ptr null
@left = global i64 0, align 64  ; the first chunk that is left in the high half, and the end in the low
@done = internal global i64 0, align 64

declare i64 @PyThread_start_new_thread(ptr, ptr)
declare i32 @PyThread_acquire_lock_timed(ptr, i64, i32)
declare void @PyThread_release_lock(ptr)
$PAUSE_DECLARED

; A chunk, or -1. The caller goes forwards and workers go backwards, so that from one nest to the
; next a core tends to get the data that it has in its cache.
define internal i64 @claim(i1 %is_caller) {
  br label %try
try:
  %left = load atomic i64, ptr @left acquire, align 8
  %front = lshr i64 %left, 32
  %back = and i64 %left, 4294967295
  %has_some = icmp ult i64 %front, %back
  br i1 %has_some, label %take, label %none
take:
  %change = select i1 %is_caller, i64 4294967296, i64 -1
  %fewer = add i64 %left, %change
  %exchange = cmpxchg ptr @left, i64 %left, i64 %fewer acq_rel acquire
  %is_mine = extractvalue {i64, i1} %exchange, 1
  br i1 %is_mine, label %mine, label %try
mine:
  %last = sub i64 %back, 1
  %chunk = select i1 %is_caller, i64 %front, i64 %last
  ret i64 %chunk
none:
  ret i64 -1
}

define void @tangentgen.ring() {
  %sleepers = load atomic i64, ptr @sleepers seq_cst, align 8
  %has_some = icmp sgt i64 %sleepers, 0
  br i1 %has_some, label %try, label %done
try:
  %was_rung = atomicrmw xchg ptr @rung, i64 1 seq_cst
  %is_first = icmp eq i64 %was_rung, 0
  br i1 %is_first, label %ring, label %done
ring:
  %bell = load ptr, ptr @bell
  call void @PyThread_release_lock(ptr %bell)
  br label %done
done:
  ret void
}

; It looks for work for a moment, then sleeps, and ends after a second without any.
define internal void @work(ptr %unused) {
  br label %look
look:
  %looks = phi i64 [0, %0], [0, %run], [%more_looks, %wait], [0, %woken]
  %chunk = call i64 @claim(i1 false)
  %has_chunk = icmp sge i64 %chunk, 0
  br i1 %has_chunk, label %run, label %wait
run:
  %job = load ptr, ptr @job
  %record = load ptr, ptr @record
  call void %job(ptr %record, i64 %chunk)
  atomicrmw add ptr @done, i64 1 release
  br label %look
wait:
  $PAUSE
  %more_looks = add i64 %looks, 1
  %is_patient = icmp slt i64 %looks, $SPINS
  br i1 %is_patient, label %look, label %tired
tired:
  %wanted = load atomic i64, ptr @wanted seq_cst, align 8
  %is_wanted = icmp sgt i64 %wanted, 0
  br i1 %is_wanted, label %sleep, label %end
sleep:
  atomicrmw add ptr @sleepers, i64 1 seq_cst
  %bell = load ptr, ptr @bell
  %status = call i32 @PyThread_acquire_lock_timed(ptr %bell, i64 1000000, i32 0)
  atomicrmw sub ptr @sleepers, i64 1 seq_cst
  %is_woken = icmp eq i32 %status, 1
  br i1 %is_woken, label %woken, label %end
woken:
  store atomic i64 0, ptr @rung seq_cst, align 8
  %left = load atomic i64, ptr @left acquire, align 8
  %front = lshr i64 %left, 32
  %back = and i64 %left, 4294967295
  %has_some = icmp ult i64 %front, %back
  %next = select i1 %has_some, ptr @tangentgen.ring, ptr @rest
  call void %next()
  br label %look
end:
  atomicrmw sub ptr @workers, i64 1 seq_cst
  ret void
}

define internal void @rest() {
  ret void
}

define void @tangentgen.share(ptr %job, ptr %record, i64 %count) {
  %was_busy = atomicrmw xchg ptr @busy, i64 1 acquire
  %is_free = icmp eq i64 %was_busy, 0
  br i1 %is_free, label %post, label %alone
alone:
  %place = phi i64 [0, %0], [%following, %alone]
  call void %job(ptr %record, i64 %place)
  %following = add i64 %place, 1
  %goes_on = icmp slt i64 %following, %count
  br i1 %goes_on, label %alone, label %end
post:
  store ptr %job, ptr @job
  store ptr %record, ptr @record
  store atomic i64 0, ptr @done monotonic, align 8
  store atomic i64 %count, ptr @left seq_cst, align 8
  call void @tangentgen.ring()
  br label %staff
staff:
  %workers = load atomic i64, ptr @workers seq_cst, align 8
  %wanted = load atomic i64, ptr @wanted seq_cst, align 8
  %has_too_few = icmp slt i64 %workers, %wanted
  %others = sub i64 %count, 1
  %has_work_for_more = icmp slt i64 %workers, %others
  %hires = and i1 %has_too_few, %has_work_for_more
  br i1 %hires, label %hire, label %look
hire:
  atomicrmw add ptr @workers, i64 1 seq_cst
  %thread = call i64 @PyThread_start_new_thread(ptr @work, ptr null)
  %has_started = icmp ne i64 %thread, -1
  br i1 %has_started, label %staff, label %refused
refused:
  atomicrmw sub ptr @workers, i64 1 seq_cst
  br label %look
look:
  %mine = phi i64 [0, %staff], [0, %refused], [%more, %run]
  %chunk = call i64 @claim(i1 true)
  %has_chunk = icmp sge i64 %chunk, 0
  br i1 %has_chunk, label %run, label %wait
run:
  call void %job(ptr %record, i64 %chunk)
  %more = add i64 %mine, 1
  br label %look
wait:
  %looks = phi i64 [0, %look], [%more_looks, %spin], [%more_looks, %doze]
  %theirs = load atomic i64, ptr @done acquire, align 8
  %total = add i64 %theirs, %mine
  %is_done = icmp eq i64 %total, %count
  br i1 %is_done, label %leave, label %spin
spin:
  $PAUSE
  %more_looks = add i64 %looks, 1
  %is_patient = icmp slt i64 %looks, $SPINS
  br i1 %is_patient, label %wait, label %doze
doze:
  %pillow = load ptr, ptr @pillow
  call i32 @PyThread_acquire_lock_timed(ptr %pillow, i64 20, i32 0)
  br label %wait
leave:
  store atomic i64 0, ptr @busy release, align 8
  br label %end
end:
  ret void
}

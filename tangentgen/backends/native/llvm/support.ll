; What all regions call: memory that is used again in loops, and the making of Python objects.
; A name after a dollar sign is an offset from layout.py.

declare ptr @PyMem_RawMalloc(i64)
declare ptr @PyMem_RawCalloc(i64, i64)
declare ptr @PyMem_RawRealloc(ptr, i64)
declare void @PyMem_RawFree(ptr)
declare i32 @PyGILState_Ensure()
declare void @PyGILState_Release(i32)
declare void @Py_IncRef(ptr)
declare void @Py_DecRef(ptr)
declare ptr @PyErr_Occurred()
declare ptr @PyErr_NoMemory()
declare void @PyErr_Clear()
declare i32 @PyErr_ExceptionMatches(ptr)
declare ptr @PyTuple_New(i64)
declare ptr @PyList_New(i64)
declare i32 @PyList_SetItem(ptr, i64, ptr)
declare i32 @PyList_Append(ptr, ptr)
declare ptr @PyObject_Vectorcall(ptr, ptr, i64, ptr)
declare ptr @PyArray_NewFromDescr(ptr, ptr, i32, ptr, ptr, ptr, i32, ptr)
declare i32 @PyArray_SetBaseObject(ptr, ptr)

define internal ptr @get(ptr %record, i64 %offset) alwaysinline {
  %field = getelementptr i8, ptr %record, i64 %offset
  %value = load ptr, ptr %field
  ret ptr %value
}

define internal i64 @count(ptr %record, i64 %offset) alwaysinline {
  %field = getelementptr i8, ptr %record, i64 %offset
  %value = load i64, ptr %field
  ret i64 %value
}

define internal void @set(ptr %record, i64 %offset, ptr %value) alwaysinline {
  %field = getelementptr i8, ptr %record, i64 %offset
  store ptr %value, ptr %field
  ret void
}

define internal void @set_count(ptr %record, i64 %offset, i64 %value) alwaysinline {
  %field = getelementptr i8, ptr %record, i64 %offset
  store i64 %value, ptr %field
  ret void
}

; What a site made last is needed again only if a loop or a list holds it.
define ptr @tangentgen.take(ptr %owners, ptr %site) {
  %latest = call ptr @get(ptr %site, i64 $LATEST)
  %first = getelementptr i8, ptr %site, i64 $FIRST
  %is_first = icmp eq ptr %latest, null
  br i1 %is_first, label %link, label %used
used:
  %users = call i64 @count(ptr %latest, i64 $USERS)
  %is_unused = icmp eq i64 %users, 0
  br i1 %is_unused, label %again, label %held
again:
  ret ptr %latest
held:
  %free = call ptr @get(ptr %site, i64 $FREE)
  %has_none = icmp eq ptr %free, null
  br i1 %has_none, label %make, label %pop
pop:
  %next_free = call ptr @get(ptr %free, i64 $NEXT_FREE)
  call void @set(ptr %site, i64 $FREE, ptr %next_free)
  call void @set(ptr %site, i64 $LATEST, ptr %free)
  ret ptr %free
make:
  %made = call ptr @PyMem_RawCalloc(i64 1, i64 $OWNER_SIZE)
  %has_failed = icmp eq ptr %made, null
  br i1 %has_failed, label %fail, label %link
fail:
  ret ptr null
link:
  %owner = phi ptr [%first, %0], [%made, %make]
  %next = load ptr, ptr %owners
  call void @set(ptr %owner, i64 $NEXT, ptr %next)
  store ptr %owner, ptr %owners
  call void @set(ptr %owner, i64 $SITE, ptr %site)
  call void @set(ptr %site, i64 $LATEST, ptr %owner)
  ret ptr %owner
}

define internal i64 @change_users(ptr %owner, i64 %change) alwaysinline {
  %is_null = icmp eq ptr %owner, null
  br i1 %is_null, label %none, label %some
none:
  ret i64 1
some:
  %old = call i64 @count(ptr %owner, i64 $USERS)
  %new = add i64 %old, %change
  call void @set_count(ptr %owner, i64 $USERS, i64 %new)
  ret i64 %new
}

define void @tangentgen.hold(ptr %owner) {
  call i64 @change_users(ptr %owner, i64 1)
  ret void
}

define void @tangentgen.drop(ptr %owner) {
  %users = call i64 @change_users(ptr %owner, i64 -1)
  %is_unused = icmp eq i64 %users, 0
  br i1 %is_unused, label %unused, label %done
unused:
  %site = call ptr @get(ptr %owner, i64 $SITE)
  %is_given = icmp eq ptr %site, null
  br i1 %is_given, label %done, label %ours
ours:
  %latest = call ptr @get(ptr %site, i64 $LATEST)
  %is_latest = icmp eq ptr %latest, %owner
  br i1 %is_latest, label %done, label %push
push:
  %free = call ptr @get(ptr %site, i64 $FREE)
  call void @set(ptr %owner, i64 $NEXT_FREE, ptr %free)
  call void @set(ptr %site, i64 $FREE, ptr %owner)
  br label %done
done:
  ret void
}

define void @tangentgen.drop_items(ptr %list, i64 %width, i64 %field) {
  %length = call i64 @count(ptr %list, i64 $LENGTH)
  %data = call ptr @get(ptr %list, i64 $DATA)
  br label %head
head:
  %place = phi i64 [0, %0], [%following, %body]
  %goes_on = icmp slt i64 %place, %length
  br i1 %goes_on, label %body, label %done
body:
  %row = mul i64 %place, %width
  %at = add i64 %row, %field
  %pointer = getelementptr ptr, ptr %data, i64 %at
  %owner = load ptr, ptr %pointer
  call void @tangentgen.drop(ptr %owner)
  %following = add i64 %place, 1
  br label %head
done:
  ret void
}

; The entries start at a multiple of 64 bytes, so that no vector straddles two cache lines.
define ptr @tangentgen.reserve(ptr %owner, i64 %size) {
  %capacity = call i64 @count(ptr %owner, i64 $CAPACITY)
  %fits = icmp slt i64 %size, %capacity
  br i1 %fits, label %done, label %grow
grow:
  %old = call ptr @get(ptr %owner, i64 $ALLOCATION)
  call void @PyMem_RawFree(ptr %old)
  %padded = add i64 %size, 64
  %new = call ptr @PyMem_RawMalloc(i64 %padded)
  call void @set(ptr %owner, i64 $ALLOCATION, ptr %new)
  %address = ptrtoint ptr %new to i64
  %negated = sub i64 0, %address
  %gap = and i64 %negated, 63
  %aligned = getelementptr i8, ptr %new, i64 %gap
  call void @set(ptr %owner, i64 $DATA, ptr %aligned)
  %room = add i64 %size, 1
  call void @set_count(ptr %owner, i64 $CAPACITY, i64 %room)
  br label %done
done:
  %data = call ptr @get(ptr %owner, i64 $DATA)
  ret ptr %data
}

define void @tangentgen.vacate(ptr %site) {
  %owner = getelementptr i8, ptr %site, i64 $FIRST
  %allocation = call ptr @get(ptr %owner, i64 $ALLOCATION)
  call void @PyMem_RawFree(ptr %allocation)
  call void @set(ptr %owner, i64 $ALLOCATION, ptr null)
  ret void
}

; What may be returned lies in an array of NumPy's from the start.
define ptr @tangentgen.reserve_array(
    ptr %class, ptr %dtype, i32 %ndim, ptr %shape, ptr %strides, ptr %owner, i64 %size) {
  %room = add i64 %size, 1
  %capacity = call i64 @count(ptr %owner, i64 $CAPACITY)
  %fits = icmp eq i64 %room, %capacity
  br i1 %fits, label %done, label %make
make:
  %lock = call i32 @PyGILState_Ensure()
  %old = call ptr @get(ptr %owner, i64 $OBJECT)
  call void @Py_DecRef(ptr %old)
  call void @Py_IncRef(ptr %dtype)
  %new = call ptr @PyArray_NewFromDescr(
      ptr %class, ptr %dtype, i32 %ndim, ptr %shape, ptr %strides, ptr null, i32 0, ptr null)
  call void @PyGILState_Release(i32 %lock)
  call void @set(ptr %owner, i64 $OBJECT, ptr %new)
  call void @set_count(ptr %owner, i64 $CAPACITY, i64 %room)
  %has_failed = icmp eq ptr %new, null
  br i1 %has_failed, label %fail, label %done
fail:
  ret ptr null
done:
  %array = call ptr @get(ptr %owner, i64 $OBJECT)
  %data = call ptr @get(ptr %array, i64 $ARRAY_DATA)
  ret ptr %data
}

define ptr @tangentgen.resize(ptr %list, i64 %length, i64 %row) {
  call void @set_count(ptr %list, i64 $LENGTH, i64 %length)
  %size = mul i64 %length, %row
  %capacity = call i64 @count(ptr %list, i64 $CAPACITY)
  %fits = icmp sle i64 %size, %capacity
  br i1 %fits, label %done, label %grow
grow:
  %room = mul i64 %size, 2
  %old = call ptr @get(ptr %list, i64 $ALLOCATION)
  %new = call ptr @PyMem_RawRealloc(ptr %old, i64 %room)
  %has_failed = icmp eq ptr %new, null
  br i1 %has_failed, label %fail, label %keep
fail:
  ret ptr null
keep:
  call void @set(ptr %list, i64 $ALLOCATION, ptr %new)
  call void @set(ptr %list, i64 $DATA, ptr %new)
  call void @set_count(ptr %list, i64 $CAPACITY, i64 %room)
  br label %done
done:
  ret ptr %list
}

; The arrays that a library returned go to their owners. The result is 1, or 0 after an error
; that Python will meet again, or -1 after an interrupt.
define i32 @tangentgen.adopt(ptr %arrays, ptr %owners, i64 %count, ptr %errors) {
  %has_failed = icmp eq ptr %arrays, null
  br i1 %has_failed, label %failed, label %head
failed:
  %matches = call i32 @PyErr_ExceptionMatches(ptr %errors)
  %is_error = icmp ne i32 %matches, 0
  br i1 %is_error, label %clear, label %interrupted
clear:
  call void @PyErr_Clear()
  ret i32 0
interrupted:
  ret i32 -1
head:
  %place = phi i64 [0, %0], [%following, %body]
  %goes_on = icmp slt i64 %place, %count
  br i1 %goes_on, label %body, label %done
body:
  %offset = mul i64 %place, $WORD
  %item = add i64 %offset, $FIRST_ITEM
  %array = call ptr @get(ptr %arrays, i64 %item)
  %owner = call ptr @get(ptr %owners, i64 %offset)
  %old = call ptr @get(ptr %owner, i64 $OBJECT)
  call void @Py_IncRef(ptr %array)
  call void @Py_DecRef(ptr %old)
  call void @set(ptr %owner, i64 $OBJECT, ptr %array)
  %following = add i64 %place, 1
  br label %head
done:
  call void @Py_DecRef(ptr %arrays)
  ret i32 1
}

; The base itself if that has just these entries, and otherwise a view of it.
define ptr @tangentgen.view(
    ptr %class, ptr %dtype, i32 %ndim, ptr %shape, ptr %strides, ptr %data, i32 %flags, ptr %base) {
  %is_loan = icmp eq ptr %base, null
  br i1 %is_loan, label %make, label %compare
compare:
  %own_data = call ptr @get(ptr %base, i64 $ARRAY_DATA)
  %own_shape = call ptr @get(ptr %base, i64 $ARRAY_SHAPE)
  %own_strides = call ptr @get(ptr %base, i64 $ARRAY_STRIDES)
  %ndim_field = getelementptr i8, ptr %base, i64 $ARRAY_NDIM
  %own_ndim = load i32, ptr %ndim_field
  %flags_field = getelementptr i8, ptr %base, i64 $ARRAY_FLAGS
  %all_flags = load i32, ptr %flags_field
  %own_flags = and i32 %all_flags, $WRITEABLE
  %same_data = icmp eq ptr %own_data, %data
  %same_ndim = icmp eq i32 %own_ndim, %ndim
  %same_flags = icmp eq i32 %own_flags, %flags
  %same_start = and i1 %same_data, %same_ndim
  %same_kind = and i1 %same_start, %same_flags
  %wide_ndim = sext i32 %ndim to i64
  %end = mul i64 %wide_ndim, $WORD
  br i1 %same_kind, label %head, label %make
head:
  %offset = phi i64 [0, %compare], [%following, %axis]
  %goes_on = icmp slt i64 %offset, %end
  br i1 %goes_on, label %axis, label %itself
axis:
  %length = call i64 @count(ptr %shape, i64 %offset)
  %own_length = call i64 @count(ptr %own_shape, i64 %offset)
  %stride = call i64 @count(ptr %strides, i64 %offset)
  %own_stride = call i64 @count(ptr %own_strides, i64 %offset)
  %same_length = icmp eq i64 %length, %own_length
  %same_stride = icmp eq i64 %stride, %own_stride
  %is_short = icmp slt i64 %length, 2
  %same_places = or i1 %same_stride, %is_short
  %same_axis = and i1 %same_length, %same_places
  %following = add i64 %offset, $WORD
  br i1 %same_axis, label %head, label %make
itself:
  call void @Py_IncRef(ptr %base)
  ret ptr %base
make:
  call void @Py_IncRef(ptr %dtype)
  %view = call ptr @PyArray_NewFromDescr(
      ptr %class, ptr %dtype, i32 %ndim, ptr %shape, ptr %strides, ptr %data, i32 %flags, ptr null)
  %has_failed = icmp eq ptr %view, null
  %needs_no_base = or i1 %has_failed, %is_loan
  br i1 %needs_no_base, label %done, label %attach
attach:
  call void @Py_IncRef(ptr %base)
  call i32 @PyArray_SetBaseObject(ptr %view, ptr %base)
  br label %done
done:
  ret ptr %view
}

define internal void @release_each(ptr %items, i64 %count) noinline {
  br label %head
head:
  %place = phi i64 [0, %0], [%following, %body]
  %goes_on = icmp slt i64 %place, %count
  br i1 %goes_on, label %body, label %done
body:
  %pointer = getelementptr ptr, ptr %items, i64 %place
  %item = load ptr, ptr %pointer
  call void @Py_DecRef(ptr %item)
  %following = add i64 %place, 1
  br label %head
done:
  ret void
}

define internal i1 @are_all_made(ptr %items, i64 %count) noinline {
  br label %head
head:
  %place = phi i64 [0, %0], [%following, %body]
  %goes_on = icmp slt i64 %place, %count
  br i1 %goes_on, label %body, label %done
body:
  %pointer = getelementptr ptr, ptr %items, i64 %place
  %item = load ptr, ptr %pointer
  %is_made = icmp ne ptr %item, null
  %following = add i64 %place, 1
  br i1 %is_made, label %head, label %done
done:
  %all = phi i1 [true, %head], [false, %body]
  ret i1 %all
}

; These three take over the references to their items, and give null if any item is null.
define ptr @tangentgen.tuple(ptr %items, i64 %count) {
  %is_whole = call i1 @are_all_made(ptr %items, i64 %count)
  br i1 %is_whole, label %make, label %fail
make:
  %tuple = call ptr @PyTuple_New(i64 %count)
  %is_made = icmp ne ptr %tuple, null
  br i1 %is_made, label %fill, label %fail
fill:
  %first = getelementptr i8, ptr %tuple, i64 $FIRST_ITEM
  %size = mul i64 %count, $WORD
  call void @llvm.memcpy.p0.p0.i64(ptr %first, ptr %items, i64 %size, i1 false)
  ret ptr %tuple
fail:
  call void @release_each(ptr %items, i64 %count)
  ret ptr null
}

declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)

define ptr @tangentgen.list(ptr %items, i64 %count) {
  %result = alloca ptr
  %empty = call ptr @PyList_New(i64 0)
  store ptr %empty, ptr %result
  br label %head
head:
  %place = phi i64 [0, %0], [%following, %body]
  %goes_on = icmp slt i64 %place, %count
  br i1 %goes_on, label %body, label %done
body:
  %pointer = getelementptr ptr, ptr %items, i64 %place
  %item = load ptr, ptr %pointer
  call void @tangentgen.append(ptr %result, ptr %item)
  %following = add i64 %place, 1
  br label %head
done:
  %list = load ptr, ptr %result
  ret ptr %list
}

define ptr @tangentgen.call(ptr %items, i64 %count) {
  %is_whole = call i1 @are_all_made(ptr %items, i64 %count)
  br i1 %is_whole, label %call, label %done
call:
  %function = load ptr, ptr %items
  %arguments = getelementptr ptr, ptr %items, i64 1
  %given = sub i64 %count, 1
  %called = call ptr @PyObject_Vectorcall(ptr %function, ptr %arguments, i64 %given, ptr null)
  br label %done
done:
  %result = phi ptr [null, %0], [%called, %call]
  call void @release_each(ptr %items, i64 %count)
  ret ptr %result
}

; The list at %place becomes null if the item is, or if it cannot grow.
define void @tangentgen.append(ptr %place, ptr %item) noinline {
  %list = load ptr, ptr %place
  %has_list = icmp ne ptr %list, null
  %has_item = icmp ne ptr %item, null
  %has_both = and i1 %has_list, %has_item
  br i1 %has_both, label %append, label %fail
append:
  %status = call i32 @PyList_Append(ptr %list, ptr %item)
  %has_grown = icmp eq i32 %status, 0
  br i1 %has_grown, label %done, label %fail
fail:
  call void @Py_DecRef(ptr %list)
  store ptr null, ptr %place
  br label %done
done:
  call void @Py_DecRef(ptr %item)
  ret void
}

define ptr @tangentgen.fail() {
  %error = call ptr @PyErr_Occurred()
  %has_none = icmp eq ptr %error, null
  br i1 %has_none, label %raise, label %done
raise:
  call ptr @PyErr_NoMemory()
  br label %done
done:
  ret ptr null
}

define void @tangentgen.finish(ptr %owners, ptr %references, i64 %count) {
  call void @release_each(ptr %references, i64 %count)
  %latest = load ptr, ptr %owners
  br label %head
head:
  %owner = phi ptr [%latest, %0], [%next, %body]
  %goes_on = icmp ne ptr %owner, null
  br i1 %goes_on, label %body, label %done
body:
  %next = call ptr @get(ptr %owner, i64 $NEXT)
  %object = call ptr @get(ptr %owner, i64 $OBJECT)
  call void @Py_DecRef(ptr %object)
  %allocation = call ptr @get(ptr %owner, i64 $ALLOCATION)
  call void @PyMem_RawFree(ptr %allocation)
  %site = call ptr @get(ptr %owner, i64 $SITE)
  %first = getelementptr i8, ptr %site, i64 $FIRST
  %is_on_stack = icmp eq ptr %owner, %first
  %record = select i1 %is_on_stack, ptr null, ptr %owner
  call void @PyMem_RawFree(ptr %record)
  br label %head
done:
  ret void
}

//! The functions of the library that the compiler's own code calls. Each is marked `@support` where it is defined.

/// The last stage that asks for a support function. From then on it is kept only where Core calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Caller {
    FrontEnd,
    Linker,
    /// And the reference machine, which shows values as specialised code does.
    Specialiser,
    /// And the back end.
    Optimiser,
    BackEnd(RuntimePart),
}

/// The parts of the back end's runtime, of which a module may need only some.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RuntimePart {
    Heap,
    Arrays,
    Records,
    Context,
    /// Handlers under `switch` and `bubble`.
    EngineStack,
    Cps,
}

macro_rules! support {
    ($($module:literal, $caller:expr => {
        $($variant:ident = $name:ident $params:tt $(-> $result:ty)? $(, with $effect:ident)?;)*
    })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Support { $($($variant,)*)* }

        impl Support {
            pub const ALL: &[Support] = &[$($(Support::$variant,)*)*];

            pub fn module(self) -> &'static str {
                match self { $($(Support::$variant)|* => $module,)* }
            }

            pub fn name(self) -> &'static str {
                match self { $($(Support::$variant => stringify!($name),)*)* }
            }

            pub fn last_caller(self) -> Caller {
                match self { $($(Support::$variant)|* => $caller,)* }
            }

            /// What follows the name in its definition.
            #[allow(dead_code, reason = "it is for `build.rs`")]
            pub fn signature(self) -> &'static str {
                match self {$($(
                    Support::$variant => {
                        concat!(stringify!($params), $(" -> ", stringify!($result),)? $(" with ", stringify!($effect))?)
                    }
                )*)*}
            }
        }
    };
}

support! {
    "support/values", Caller::FrontEnd => {
        DivisionByZero = division_by_zero(place: String) -> Never;
        ComparisonFailed = comparison_failed(left: String, operator: String, right: String, place: String) -> Never;
        ListConcat = list_concat(front: List<a>, back: List<a>) -> List<a>;
        FloatRemainder = float_remainder(dividend: Float, divisor: Float) -> Float;
    }
    "support/places", Caller::FrontEnd => {
        ItemAt = item_at(array: Array<a>, index: Int, place: String) -> a;
        SetItem = set_item(array: Array<a>, index: Int, item: a, place: String) -> Array<a>;
        UnshareItems = unshare_items(array: Array<a>, index: Int, place: String) -> Array<a>;
        DetachItem = detach_item(array: Array<a>, index: Int) -> a;
        AttachItem = attach_item(array: Array<a>, index: Int, item: a) -> Array<a>;
        ByteAt = byte_at(bytes: Bytes, index: Int, place: String) -> Int;
        SetByte = set_byte(bytes: Bytes, index: Int, byte: Int, place: String) -> Bytes;
    }
    "internal/closing", Caller::FrontEnd => {
        DiscardTasks = discard_tasks(run_discard: fn());
        LoopStamp = loop_stamp() -> Int;
        HasLeftLoop = has_left_loop(stamp: Int) -> Bool;
    }
    "internal/frank", Caller::FrontEnd => {
        FrankReadChar = frank_read_char() -> Option<Char>, with Console;
        FrankWrite = frank_write(text: String), with Console;
        FrankIsAlphanumeric = frank_is_alphanumeric(character: Char) -> Bool;
    }

    "internal/system", Caller::Linker => {
        WriteByLine = write_by_line();
    }
    "support/host", Caller::Linker => {
        Flush = flush();
        WriteDebug = write_debug(line: String);
        HostConsole = host_console(body: fn() -> a with Console) -> a;
        HostEnv = host_env(body: fn() -> a with Env) -> a;
        HostFiles = host_files(body: fn() -> a with Files) -> a;
        HostClock = host_clock(body: fn() -> a with Clock) -> a;
        HostRandom = host_random(body: fn() -> a with Random) -> a;
    }
    "support/open_files", Caller::Linker => {
        HostDisk = host_disk(body: fn() -> a with Disk) -> a;
    }
    "internal/boundary", Caller::Linker => {
        BoundaryEmpty = boundary_empty() -> Bytes;
        BoundarySend = boundary_send(bytes: Bytes) -> Word;
        BoundaryReserve = boundary_reserve(size: Word) -> Word;
        BoundaryCollect = boundary_collect(size: Word);
        BoundaryWriteBool = boundary_write_bool(out: Bytes, value: Bool) -> Bytes;
        BoundaryWriteInt = boundary_write_int(out: Bytes, value: Int) -> Bytes;
        BoundaryWriteFloat = boundary_write_float(out: Bytes, value: Float) -> Bytes;
        BoundaryWriteCount = boundary_write_count(out: Bytes, count: Int) -> Bytes;
        BoundaryWriteChar = boundary_write_char(out: Bytes, value: Char) -> Bytes;
        BoundaryWriteBytes = boundary_write_bytes(out: Bytes, value: Bytes) -> Bytes;
        BoundaryWriteString = boundary_write_string(out: Bytes, value: String) -> Bytes;
        BoundaryWriteList = boundary_write_list(out: Bytes, items: List<a>, write: fn(Bytes, a) -> Bytes) -> Bytes;
        BoundaryWriteArray = boundary_write_array(out: Bytes, items: Array<a>, write: fn(Bytes, a) -> Bytes) -> Bytes;
        BoundaryWriteNumberList = boundary_write_number_list(out: Bytes, items: List<a>) -> Bytes;
        BoundaryWriteNumberArray = boundary_write_number_array(out: Bytes, items: Array<a>) -> Bytes;
        BoundaryWriteOption = boundary_write_option(
            out: Bytes,
            value: Option<a>,
            write: fn(Bytes, a) -> Bytes,
        ) -> Bytes;
        BoundaryWriteResult = boundary_write_result(
            out: Bytes,
            value: Result<a, e>,
            write_ok: fn(Bytes, a) -> Bytes,
            write_err: fn(Bytes, e) -> Bytes,
        ) -> Bytes;
        BoundaryReadBool = boundary_read_bool() -> Bool;
        BoundaryReadInt = boundary_read_int() -> Int;
        BoundaryReadFloat = boundary_read_float() -> Float;
        BoundaryReadCase = boundary_read_case(cases: Int) -> Int;
        BoundaryReadChar = boundary_read_char() -> Char;
        BoundaryReadBytes = boundary_read_bytes() -> Bytes;
        BoundaryReadString = boundary_read_string() -> String;
        BoundaryReadList = boundary_read_list(read: fn() -> a) -> List<a>;
        BoundaryReadArray = boundary_read_array(read: fn() -> a) -> Array<a>;
        BoundaryReadNumberList = boundary_read_number_list() -> List<a>;
        BoundaryReadNumberArray = boundary_read_number_array() -> Array<a>;
        BoundaryReadOption = boundary_read_option(read: fn() -> a) -> Option<a>;
        BoundaryReadResult = boundary_read_result(read_ok: fn() -> a, read_err: fn() -> e) -> Result<a, e>;
    }
    "internal/boundary_json", Caller::Linker => {
        BoundaryWriteJson = boundary_write_json(out: Bytes, value: Json) -> Bytes;
        BoundaryReadJson = boundary_read_json() -> Json;
    }
    "internal/iterators", Caller::Linker => {
        PassItems = pass_items(source: Generator<a>, offer: fn(a) -> Bool);
        OfferItem = offer_item(message: Word) -> Bool, with Call;
    }
    "internal/calls", Caller::Linker => {
        SuspendingCall = suspending_call(body: fn() -> Word with Call) -> Word;
        ResumeCall = resume_call(ticket: Word) -> Word;
        RequestAlone = request_alone(start: fn(Word)), with Call;
    }
    "internal/forking", Caller::Linker => {
        RunTasks = run_tasks(main: fn() with Async, place: String), with Clock;
    }
    "internal/cleanup", Caller::Linker => {
        ShieldPlainly = shield_plainly(clean_up: fn());
    }
    "internal/shield", Caller::Linker => {
        NoteAbandoned = note_abandoned();
        ShieldTask = shield_task(clean_up: fn());
    }
    "internal/relay", Caller::Linker => {
        Relay = relay(home: Instance<Home>, clause: fn() -> a with Wait) -> a;
    }
    "internal/roots", Caller::Linker => {
        HostWait = host_wait(body: fn() -> a with Wait) -> a;
        HostConsoleWaiting = host_console_waiting(body: fn() -> a with Console) -> a;
        Simulate = simulate(seed: Int, body: fn() -> a with Wait, place: String) -> a;
    }
    "internal/requests", Caller::Linker => {
        HostWaitOnRequests = host_wait_on_requests(body: fn() -> a with Wait) -> a;
        HostWaitInCall = host_wait_in_call(body: fn() -> a with Wait) -> a, with Call;
        WakeCalls = wake_calls();
        RequestOnWasi = request_on_wasi(start: fn(Word)), with Wait;
        RequestInCall = request_in_call(start: fn(Word)), with Call;
    }
    "internal/network", Caller::Linker => {
        HostClient = host_client(body: fn() -> a with Client) -> a;
    }
    "internal/exchanges", Caller::Linker => {
        HostConnect = host_connect(body: fn() -> a with Connect) -> a;
        ServeNumber = serve_number(number: Int, respond: fn(Exchange));
    }
    "internal/preview2/polling", Caller::Linker => {
        HostWaitOnPollables = host_wait_on_pollables(body: fn() -> a with Wait) -> a;
        HostWaitInService = host_wait_in_service(body: fn() with Wait);
    }
    "internal/canonical", Caller::Linker => {
        Realloc = realloc(old: Word, old_size: Word, alignment: Word, size: Word) -> Word;
        Free = free(address: Int, size: Int);
        LiftBytes = lift_bytes(address: Int, size: Int) -> Bytes;
        LiftList = lift_list(address: Int, count: Int, size: Int, lift: fn(Int) -> a) -> List<a>;
        LiftItems = lift_items(address: Int, count: Int, size: Int, lift: fn(Int) -> a) -> List<a>;
        Hold = hold(bytes: Bytes) -> Int;
        HoldRoom = hold_room(size: Int) -> Int;
        TakeHeld = take_held() -> List<Bytes>;
        ArrayOfItems = array_of_items(items: List<a>) -> Array<a>;
        ItemsOfArray = items_of_array(array: Array<a>) -> List<a>;
        CountItems = count_items(items: List<a>) -> Int;
        LowerItems = lower_items(items: List<a>, address: Int, size: Int, lower: fn(a, Int));
        Fit = fit(value: Int, least: Int, most: Int, target: String) -> Int;
        ExpectLength = expect_length(items: List<a>, wanted: Int);
    }
    "internal/handles", Caller::Linker => {
        DropHandle = drop_handle(kind: Int, value: Word);
        OwnHandle = own_handle(kind: Int, value: Int) -> Bytes;
        BorrowHandle = borrow_handle(kind: Int, value: Int) -> Bytes;
        HandleOf = handle_of(cell: Bytes) -> Int;
        LendHandle = lend_handle(cell: Bytes) -> Int;
        GiveHandle = give_handle(cell: Bytes) -> Int;
        Settle = settle(held: List<Bytes>);
        SettleResult = settle_result();
        AsResource = as_resource(cell: Bytes) -> Resource<a>;
        CellOf = cell_of(resource: Resource<a>) -> Bytes;
        TakeBorrows = take_borrows() -> List<Bytes>;
        ReturnBorrows = return_borrows(cells: List<Bytes>);
        ExportValue = export_value(value: a) -> Int;
        ExportedValue = exported_value(address: Int) -> a;
        DestroyValue = destroy_value(address: Word) -> Ref<a>;
    }
    "internal/waitables", Caller::Linker => {
        StopIfCancelled = stop_if_cancelled();
        StartWriters = start_writers();
        AwaitSubtask = await_subtask(status: Int, held: List<Bytes>, lift: fn() -> a) -> a;
    }
    "internal/streams", Caller::Linker => {
        NewEnd = new_end(
            cell: Bytes,
            transfer: pure fn(Word, Word, Word) -> Word,
            cancel: pure fn(Word) -> Word,
        ) -> End;
        ReadStream = read_stream(end: End, size: Int, lift: fn(Int) -> a) -> Generator<a>;
        ReadByteStream = read_byte_stream(end: End) -> Generator<Bytes>;
        ReadFuture = read_future(end: End, size: Int, lift: fn(Int) -> a) -> fn() -> a;
        WriteStream = write_stream(end: End, size: Int, lower: fn(a, Int), source: Generator<a>);
        WriteByteStream = write_byte_stream(end: End, source: Generator<Bytes>);
        WriteFuture = write_future(end: End, size: Int, lower: fn(a, Int), source: fn() -> a);
    }
    "internal/callbacks", Caller::Linker => {
        AsyncCall = async_call(body: fn() -> Bool with Leave) -> Word;
        Callback = callback(kind: Word, waitable: Word, code: Word) -> Word;
        HostWaitForEvents = host_wait_for_events(body: fn() -> Bool with Wait) -> Bool, with Leave;
        HostWaitInCallbacks = host_wait_in_callbacks(body: fn() -> Bool with Wait) -> Bool, with Leave;
        HostWaitInCommand = host_wait_in_command(body: fn() -> Bool with Wait) -> Bool, with Leave;
        RingOtherCalls = ring_other_calls();
    }

    "support/values", Caller::Specialiser => {
        StringEqual = string_equal(left: String, right: String) -> Bool;
        StringCompare = string_compare(left: String, right: String) -> Int;
        BytesEqual = bytes_equal(left: Bytes, right: Bytes) -> Bool;
        BytesCompare = bytes_compare(left: Bytes, right: Bytes) -> Int;
        ArrayLength = array_length(array: Array<a>) -> Int;
        ArrayGet = array_get(array: Array<a>, index: Int) -> a;
    }
    "internal/hashing", Caller::Specialiser => {
        HashInt = hash_int(n: Int, so_far: Int) -> Int;
        HashFloat = hash_float(x: Float, so_far: Int) -> Int;
        HashString = hash_string(text: String, so_far: Int) -> Int;
        HashBytes = hash_bytes(bytes: Bytes, so_far: Int) -> Int;
    }
    "support/show", Caller::Specialiser => {
        ShowInt = show_int(n: Int) -> String;
        ShowFloat = show_float(x: Float) -> String;
        DisplayChar = display_char(char: Char) -> String;
        ShowChar = show_char(char: Char) -> String;
        ShowString = show_string(text: String) -> String;
        ShowBytes = show_bytes(bytes: Bytes) -> String;
    }
    "internal/nesting", Caller::Specialiser => {
        NestedLevel = nested_level(depth: Int, convert: Level<a>) -> a, with Apart;
    }
    "internal/json_forms", Caller::Specialiser => {
        JsonDecode = json_decode(value: Json, read: Reader<a>) -> Result<a, Mismatch>;
        JsonRefuse = json_refuse(at: Cursor, expected: String) -> Never, with Unfit;
        JsonMember = json_member(at: Cursor, name: String) -> Cursor, with Unfit;
        JsonExpectItems = json_expect_items(at: Cursor, count: Int), with Unfit;
        JsonItem = json_item(at: Cursor, index: Int) -> Cursor, with Unfit;
        JsonIsCase = json_is_case(at: Cursor, name: String, has_fields: Bool) -> Bool;
        JsonEmpty = json_empty(is_object: Bool) -> Json;
        JsonPrepend = json_prepend(rest: Json, name: String, value: Json) -> Json;
        JsonOfJson = json_of_json(value: Json) -> Json;
        JsonToJson = json_to_json(at: Cursor) -> Json, with Unfit;
        JsonOfNumeral = json_of_numeral(numeral: Numeral) -> Json;
        JsonToNumeral = json_to_numeral(at: Cursor) -> Numeral, with Unfit;
        JsonOfInt = json_of_int(n: Int) -> Json;
        JsonToInt = json_to_int(at: Cursor) -> Int, with Unfit;
        JsonOfFloat = json_of_float(x: Float) -> Json;
        JsonToFloat = json_to_float(at: Cursor) -> Float, with Unfit;
        JsonOfBool = json_of_bool(truth: Bool) -> Json;
        JsonToBool = json_to_bool(at: Cursor) -> Bool, with Unfit;
        JsonOfString = json_of_string(text: String) -> Json;
        JsonToString = json_to_string(at: Cursor) -> String, with Unfit;
        JsonOfChar = json_of_char(char: Char) -> Json;
        JsonToChar = json_to_char(at: Cursor) -> Char, with Unfit;
        JsonOfBytes = json_of_bytes(contents: Bytes) -> Json;
        JsonToBytes = json_to_bytes(at: Cursor) -> Bytes, with Unfit;
        JsonOfNever = json_of_never(value: Never) -> Json;
        JsonToNever = json_to_never(at: Cursor) -> Never, with Unfit;
        JsonOfOptions = json_of_options(option: Option<Option<a>>, write: Writer<Option<a>>) -> Json;
        JsonToOptions = json_to_options(at: Cursor, read: Reader<Option<a>>) -> Option<Option<a>>, with Unfit;
        JsonOfOptionalJson = json_of_optional_json(option: Option<Json>) -> Json;
        JsonToOptionalJson = json_to_optional_json(at: Cursor) -> Option<Json>, with Unfit;
        JsonOfOption = json_of_option(option: Option<a>, write: Writer<a>) -> Json;
        JsonToOption = json_to_option(at: Cursor, read: Reader<a>) -> Option<a>, with Unfit;
        JsonOfList = json_of_list(values: List<a>, write: Writer<a>) -> Json;
        JsonToList = json_to_list(at: Cursor, read: Reader<a>) -> List<a>, with Unfit;
        JsonOfArray = json_of_array(values: Array<a>, write: Writer<List<a>>) -> Json;
        JsonToArray = json_to_array(at: Cursor, read: Reader<List<a>>) -> Array<a>, with Unfit;
        JsonOfSet = json_of_set(values: Set<a>, write: Writer<List<a>>) -> Json;
        JsonToSet = json_to_set(at: Cursor, read: Reader<List<a>>) -> Set<a>, with Unfit;
        JsonOfQueue = json_of_queue(values: Queue<a>, write: Writer<List<a>>) -> Json;
        JsonToQueue = json_to_queue(at: Cursor, read: Reader<List<a>>) -> Queue<a>, with Unfit;
        JsonOfNamed = json_of_named(entries: Map<String, a>, write: Writer<a>) -> Json;
        JsonToNamed = json_to_named(at: Cursor, read: Reader<a>) -> Map<String, a>, with Unfit;
        JsonOfMap = json_of_map(entries: Map<k, v>, write: Writer<List<(k, v)>>) -> Json;
        JsonToMap = json_to_map(at: Cursor, read: Reader<List<(k, v)>>) -> Map<k, v>, with Unfit;
    }
    "internal/json_hashed", Caller::Specialiser => {
        JsonOfHashSet = json_of_hash_set(values: HashSet<a>, write: Writer<List<a>>) -> Json;
        JsonToHashSet = json_to_hash_set(at: Cursor, read: Reader<List<a>>) -> HashSet<a>, with Unfit;
        JsonOfHashedNames = json_of_hashed_names(entries: HashMap<String, a>, write: Writer<a>) -> Json;
        JsonToHashedNames = json_to_hashed_names(at: Cursor, read: Reader<a>) -> HashMap<String, a>, with Unfit;
        JsonOfHashMap = json_of_hash_map(entries: HashMap<k, v>, write: Writer<List<(k, v)>>) -> Json;
        JsonToHashMap = json_to_hash_map(at: Cursor, read: Reader<List<(k, v)>>) -> HashMap<k, v>, with Unfit;
    }

    "support/host", Caller::Optimiser => {
        Fail = fail(message: String, place: String) -> Never;
    }
    "support/values", Caller::Optimiser => {
        StringConcat = string_concat(left: String, right: String) -> String;
    }

    "support/heap", Caller::BackEnd(RuntimePart::Heap) => {
        AllocateBlock = allocate_block(size: Int) -> Int;
        FreeBlock = free_block(block: Int, size: Int);
        CarveBlock = carve_block(size: Int) -> Int;
        AllocateBuffer = allocate_buffer(room: Int, shape: Int) -> Int;
        ShareBlock = share_block(block: Int);
        DropBlock = drop_block(block: Int);
        ReleaseBlock = release_block(last: Int);
    }
    "support/arrays", Caller::BackEnd(RuntimePart::Arrays) => {
        UnshareArray = unshare_array(array: Int, needed: Int) -> Int;
        MoveArray = move_array(array: Int, needed: Int) -> Int;
    }
    "support/places", Caller::BackEnd(RuntimePart::Records) => {
        MoveRecord = move_record(record: Int) -> Int;
    }
    "internal/handles", Caller::BackEnd(RuntimePart::Heap) => {
        ReleaseHandle = release_handle(block: Int);
    }
    "support/context", Caller::BackEnd(RuntimePart::Context) => {
        FreshNumber = fresh_number() -> Int;
        PushNode = push_node(node: Int);
        CloseNode = close_node();
        Detach = detach(handler: Int);
        Attach = attach(handler: Int);
        ReleaseGuard = release_guard(node: Int);
        FindNode = find_node(identity: Int) -> Int;
        ResumeUnwinding = resume_unwinding(target: Int, identity: Int, request: Int);
        FailStranded = fail_stranded() -> Never;
        FreezeVars = freeze_vars(handler: Int);
        ClaimResumption = claim_resumption(handler: Int) -> Int;
        ShedNode = shed_node(handler: Int, shape: Int) -> Int;
        ResumptionOf = resumption_of(function: Int) -> Int;
        IsResumption = is_resumption(function: Int) -> Bool;
        GuardsAreIdle = guards_are_idle(count: Int) -> Bool;
    }
    "support/entries", Caller::BackEnd(RuntimePart::Context) => {
        FindInstance = find_instance(innermost: Int, instance: Int) -> Int;
    }
    "support/control", Caller::BackEnd(RuntimePart::EngineStack) => {
        RunHandler = run_handler(node: Int) -> Int;
        Capture = capture(node: Int, clause: Int) -> Int;
        ResumeDeep = resume_deep(node: Int, value: Int) -> Int;
        ResumeShallow = resume_shallow(node: Int, value: Int) -> Int;
        Abandon = abandon(resumption: Int) -> Int;
        Leave = leave(node: Int, value: Int) -> Int;
    }
    "support/bubble", Caller::BackEnd(RuntimePart::EngineStack) => {
        SavedFrames = saved_frames() -> Int;
        RunFrames = run_frames(list: Int, value: Int) -> Int;
        RunAbove = run_above(waiting: Int, block: Int, is_node: Bool, value: Int) -> Int;
    }
    "support/switch", Caller::BackEnd(RuntimePart::EngineStack) => {
        StackWorker = stack_worker(first: Int) -> Int;
        TakeStack = take_stack(handler: Int) -> Bool;
        TakeOver = take_over() -> Int;
        MoveResumption = move_resumption(old: Int, spent: Int) -> Int;
        ReleaseStack = release_stack(handler: Int) -> Bool;
    }
    "support/symmetric", Caller::BackEnd(RuntimePart::EngineStack) => {
        GiveTurn = give_turn(handler: Int, value: Int) -> Int;
        EndTurn = end_turn(result: Int) -> Int;
    }
    "support/cps", Caller::BackEnd(RuntimePart::Cps) => {
        CpsRunHandler = cps_run_handler(node: Int) -> Int;
        CpsReturn = cps_return(_end: Word, value: Int) -> Int;
        CpsJoined = cps_joined(_pair: Word, value: Int) -> Int;
        CpsHalt = cps_halt(_frame: Word, value: Int) -> Int;
        CpsCapture = cps_capture(node: Int, clause: Int) -> Int;
        CpsResumeDeep = cps_resume_deep(node: Int, value: Int) -> Int;
        CpsResumeShallow = cps_resume_shallow(node: Int, value: Int) -> Int;
        CpsAbandon = cps_abandon(resumption: Int) -> Int;
        CpsUnwind = cps_unwind() -> Int;
    }
}

impl Support {
    /// The writer and the reader of each type whose JSON the library decides. The first pair whose type fits is used.
    pub const JSON_FORMS: &[(Support, Support)] = &[
        (Support::JsonOfJson, Support::JsonToJson),
        (Support::JsonOfNumeral, Support::JsonToNumeral),
        (Support::JsonOfInt, Support::JsonToInt),
        (Support::JsonOfFloat, Support::JsonToFloat),
        (Support::JsonOfBool, Support::JsonToBool),
        (Support::JsonOfString, Support::JsonToString),
        (Support::JsonOfChar, Support::JsonToChar),
        (Support::JsonOfBytes, Support::JsonToBytes),
        (Support::JsonOfNever, Support::JsonToNever),
        (Support::JsonOfOptions, Support::JsonToOptions),
        (Support::JsonOfOptionalJson, Support::JsonToOptionalJson),
        (Support::JsonOfOption, Support::JsonToOption),
        (Support::JsonOfList, Support::JsonToList),
        (Support::JsonOfArray, Support::JsonToArray),
        (Support::JsonOfSet, Support::JsonToSet),
        (Support::JsonOfQueue, Support::JsonToQueue),
        (Support::JsonOfNamed, Support::JsonToNamed),
        (Support::JsonOfMap, Support::JsonToMap),
        (Support::JsonOfHashSet, Support::JsonToHashSet),
        (Support::JsonOfHashedNames, Support::JsonToHashedNames),
        (Support::JsonOfHashMap, Support::JsonToHashMap),
    ];

    pub fn named(name: &str) -> Option<Support> {
        Support::ALL.iter().copied().find(|support| support.name() == name)
    }
}

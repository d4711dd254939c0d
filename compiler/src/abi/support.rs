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
        HostConsole = host_console(body: fn() -> a with Console) -> a;
        HostEnv = host_env(body: fn() -> a with Env) -> a;
        HostFiles = host_files(body: fn() -> a with Files) -> a;
        HostClock = host_clock(body: fn() -> a with Clock) -> a;
        HostRandom = host_random(body: fn() -> a with Random) -> a;
    }
    "internal/boundary", Caller::Linker => {
        BoundaryEmpty = boundary_empty() -> Bytes;
        BoundarySend = boundary_send(bytes: Bytes) -> Word;
        BoundaryReserve = boundary_reserve(size: Word) -> Word;
        BoundaryCollect = boundary_collect(size: Word);
        BoundaryWriteBool = boundary_write_bool(out: Bytes, value: Bool) -> Bytes;
        BoundaryWriteInt = boundary_write_int(out: Bytes, value: Int) -> Bytes;
        BoundaryWriteFloat = boundary_write_float(out: Bytes, value: Float) -> Bytes;
        BoundaryWriteBytes = boundary_write_bytes(out: Bytes, value: Bytes) -> Bytes;
        BoundaryWriteString = boundary_write_string(out: Bytes, value: String) -> Bytes;
        BoundaryWriteList = boundary_write_list(out: Bytes, items: List<a>, write: fn(Bytes, a) -> Bytes) -> Bytes;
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
        BoundaryReadBytes = boundary_read_bytes() -> Bytes;
        BoundaryReadString = boundary_read_string() -> String;
        BoundaryReadList = boundary_read_list(read: fn() -> a) -> List<a>;
        BoundaryReadOption = boundary_read_option(read: fn() -> a) -> Option<a>;
        BoundaryReadResult = boundary_read_result(read_ok: fn() -> a, read_err: fn() -> e) -> Result<a, e>;
    }
    "internal/calls", Caller::Linker => {
        SuspendingCall = suspending_call(body: fn() -> Word with Call) -> Word;
        ResumeCall = resume_call(ticket: Word) -> Word;
        RequestAlone = request_alone(start: fn(Word)), with Call;
        ShieldCall = shield_call(clean_up: fn());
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
    "internal/proxy", Caller::Linker => {
        ProxyRealloc = proxy_realloc(old: Word, old_size: Word, _alignment: Word, size: Word) -> Word;
        ProxyHandle = proxy_handle(request: Word, outparam: Word, respond: fn(Request) -> Response);
        ProxyFdWrite = proxy_fd_write(descriptor: Int, vector: Int, _count: Int, written: Int) -> Int;
        ProxyFdRead = proxy_fd_read(_descriptor: Int, _vector: Int, _count: Int, read: Int) -> Int;
        ProxyClockTimeGet = proxy_clock_time_get(clock: Int, _precision: Int, time: Int) -> Int;
        ProxyPollOneoff = proxy_poll_oneoff(subscription: Int, _event: Int, _count: Int, _ready: Int) -> Int;
        ProxyRandomGet = proxy_random_get(address: Int, size: Int) -> Int;
    }

    "support/values", Caller::Specialiser => {
        StringEqual = string_equal(left: String, right: String) -> Bool;
        StringCompare = string_compare(left: String, right: String) -> Int;
        BytesEqual = bytes_equal(left: Bytes, right: Bytes) -> Bool;
        BytesCompare = bytes_compare(left: Bytes, right: Bytes) -> Int;
        ArrayLength = array_length(array: Array<a>) -> Int;
        ArrayGet = array_get(array: Array<a>, index: Int) -> a;
    }
    "support/show", Caller::Specialiser => {
        ShowInt = show_int(n: Int) -> String;
        ShowFloat = show_float(x: Float) -> String;
        DisplayChar = display_char(char: Char) -> String;
        ShowChar = show_char(char: Char) -> String;
        ShowString = show_string(text: String) -> String;
        ShowBytes = show_bytes(bytes: Bytes) -> String;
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
    "support/context", Caller::BackEnd(RuntimePart::Context) => {
        FreshNumber = fresh_number() -> Int;
        PushNode = push_node(node: Int);
        CloseNode = close_node();
        ReleaseGuard = release_guard(node: Int);
        FindInstance = find_instance(innermost: Int, instance: Int) -> Int;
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
    "support/control", Caller::BackEnd(RuntimePart::EngineStack) => {
        RunHandler = run_handler(node: Int) -> Int;
        Capture = capture(node: Int, clause: Int) -> Int;
        ResumeDeep = resume_deep(node: Int, value: Int) -> Int;
        ResumeShallow = resume_shallow(node: Int, value: Int) -> Int;
        Abandon = abandon(resumption: Int) -> Int;
    }
    "support/switch", Caller::BackEnd(RuntimePart::EngineStack) => {
        StackWorker = stack_worker(first: Int) -> Int;
        TakeOver = take_over() -> Int;
        ReleaseStack = release_stack(node: Int) -> Bool;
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
    pub fn named(name: &str) -> Option<Support> {
        Support::ALL.iter().copied().find(|support| support.name() == name)
    }

    /// What takes the place of this WASI preview 1 import in an HTTP component.
    pub fn stand_in_for(import: &str) -> Option<Support> {
        Some(match import {
            "fd_write" => Support::ProxyFdWrite,
            "fd_read" => Support::ProxyFdRead,
            "clock_time_get" => Support::ProxyClockTimeGet,
            "poll_oneoff" => Support::ProxyPollOneoff,
            "random_get" => Support::ProxyRandomGet,
            _ => return None,
        })
    }
}

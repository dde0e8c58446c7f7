namespace Espalier.OpenFlow;

/// <summary>The error types (<c>ofp_error_type</c>).</summary>
public enum ErrorType : ushort
{
    HelloFailed = 0,
    BadRequest = 1,
    BadAction = 2,
    BadInstruction = 3,
    BadMatch = 4,
    FlowModFailed = 5,
    GroupModFailed = 6,
    RoleRequestFailed = 11,
    MeterModFailed = 12,
    Experimenter = 0xFFFF,
}

/// <summary>Why a request was refused. The header's <c>Xid</c> says which request.</summary>
public readonly record struct ErrorMessage(ErrorType Type, ushort Code)
{
    public static ErrorMessage IncompatibleVersion => new(ErrorType.HelloFailed, 0);

    public static ErrorMessage UnknownType => new(ErrorType.BadRequest, 1);

    public static ErrorMessage UnknownMultipart => new(ErrorType.BadRequest, 2);

    public static ErrorMessage UnknownExperimenter => new(ErrorType.BadRequest, 3);

    public static ErrorMessage BadLength => new(ErrorType.BadRequest, 6);

    public static ErrorMessage IsSlave => new(ErrorType.BadRequest, 10);

    public static ErrorMessage BadOutGroup => new(ErrorType.BadAction, 9);

    public static ErrorMessage BadGotoTable => new(ErrorType.BadInstruction, 2);

    public static ErrorMessage BadPrerequisite => new(ErrorType.BadMatch, 9);

    public static ErrorMessage TableFull => new(ErrorType.FlowModFailed, 1);

    public static ErrorMessage GroupExists => new(ErrorType.GroupModFailed, 0);

    public static ErrorMessage OutOfGroups => new(ErrorType.GroupModFailed, 3);

    public static ErrorMessage UnknownGroup => new(ErrorType.GroupModFailed, 8);

    public static ErrorMessage StaleGeneration => new(ErrorType.RoleRequestFailed, 0);

    public static ErrorMessage MeterExists => new(ErrorType.MeterModFailed, 1);

    public static ErrorMessage InvalidMeter => new(ErrorType.MeterModFailed, 2);

    public static ErrorMessage UnknownMeter => new(ErrorType.MeterModFailed, 3);

    public static ErrorMessage BadMeterRate => new(ErrorType.MeterModFailed, 6);

    public static ErrorMessage OutOfMeters => new(ErrorType.MeterModFailed, 10);

    public static ErrorMessage UnknownBundle => new(ErrorType.Experimenter, 2302);

    /// <summary>Answers a commit. The message at fault gets its own error first, and nothing is applied.</summary>
    public static ErrorMessage BundleFailed => new(ErrorType.Experimenter, 2313);

    public static bool TryRead(ReadOnlySpan<byte> message, out ErrorMessage error)
    {
        var valid = Header.Is(message, MessageType.Error, 12);
        error = valid ? new((ErrorType)ReadUInt16BigEndian(message[8..]), ReadUInt16BigEndian(message[10..])) : default;
        return valid;
    }

    /// <summary>The cause in words, with the numbers to look up in the specification.</summary>
    public override string ToString() => $"{Cause()} (OpenFlow error {(ushort)Type}/{Code})";

    private string Cause() => (Type, Code) switch
    {
        (ErrorType.HelloFailed, _) => "no common version",
        (ErrorType.BadRequest, >= 1 and <= 4) => "request not supported",
        (ErrorType.BadRequest, 10) => "another controller is master",
        (ErrorType.BadRequest, _) => "bad request",
        (ErrorType.BadAction, 9) or (ErrorType.GroupModFailed, 8) => "no such group",
        (ErrorType.BadAction, _) => "action refused",
        (ErrorType.BadInstruction, _) => "instruction refused",
        (ErrorType.BadMatch, _) => "match refused",
        (ErrorType.FlowModFailed, 1) => "flow table full",
        (ErrorType.FlowModFailed, _) => "flow entry refused",
        (ErrorType.GroupModFailed, 0) => "group exists",
        (ErrorType.GroupModFailed, 3 or 4) => "group table full",
        (ErrorType.GroupModFailed, _) => "group refused",
        (ErrorType.RoleRequestFailed, 0) => "a newer master exists",
        (ErrorType.RoleRequestFailed, _) => "role refused",
        (ErrorType.MeterModFailed, 1) => "meter exists",
        (ErrorType.MeterModFailed, 2 or 3) => "no such meter",
        (ErrorType.MeterModFailed, 10) => "out of meters",
        (ErrorType.MeterModFailed, _) => "meter refused",
        (ErrorType.Experimenter, >= 2300 and <= 2315) => "bundle refused",
        _ => "refused",
    };
}

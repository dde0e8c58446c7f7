namespace Espalier.Server.Telemetry;

/// <summary>Every line that the server logs.</summary>
internal static partial class Log
{
    [LoggerMessage(Message = "{Text}")]
    public static partial void Event(this ILogger logger, LogLevel level, string text);

    [LoggerMessage(LogLevel.Information, "{Count} more events were not logged; 'espalier watch' shows them all")]
    public static partial void Suppressed(this ILogger logger, long count);

    [LoggerMessage(LogLevel.Information, "Espalier {Version} listens: {Addresses}")]
    public static partial void Listening(this ILogger logger, string version, string addresses);

    [LoggerMessage(LogLevel.Information, "Stopping. The switches keep their tables, so streams go on")]
    public static partial void Stopping(this ILogger logger);

    [LoggerMessage(LogLevel.Error, "The call {Method} failed; please report this")]
    public static partial void CallFailed(this ILogger logger, string method, Exception failure);

    [LoggerMessage(LogLevel.Error, "The warm-up of {Algorithm} failed, so a first join may be slow; please report it")]
    public static partial void WarmUpFailed(this ILogger logger, string algorithm, Exception? failure);

    [LoggerMessage(LogLevel.Error, "The sidecar failed, and meters take over for a while; please report this")]
    public static partial void SidecarFailed(this ILogger logger, Exception failure);

    [LoggerMessage(LogLevel.Error, "The engine failed. A fresh one takes over the switches' trees; please report this")]
    public static partial void EngineFailed(this ILogger logger, Exception failure);
}

using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Logging.Console;

namespace Espalier.Server.Telemetry;

/// <summary>
/// Writes each entry as one line: time, level and message. Control characters are escaped, so that an untrusted name
/// cannot forge a line or send commands to a terminal.
/// </summary>
internal sealed class LogFormatter(TimeProvider time) : ConsoleFormatter(FormatterName)
{
    public const string FormatterName = "espalier";

    private readonly bool coloured =
        !Console.IsErrorRedirected && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));

    public override void Write<TState>(
        in LogEntry<TState> logEntry, IExternalScopeProvider? scopeProvider, TextWriter textWriter)
    {
        var (word, colour) = logEntry.LogLevel switch
        {
            >= LogLevel.Error => ("error", 31),
            LogLevel.Warning => ("warn ", 33),
            _ => ("info ", 32),
        };
        var level = coloured ? $"\e[{colour}m{word}\e[0m" : word;
        var text = logEntry.Formatter(logEntry.State, logEntry.Exception).Printable();
        textWriter.WriteLine($"{time.GetLocalNow():yyyy-MM-dd HH:mm:ss.fff} {level} {text}");
        foreach (var line in logEntry.Exception?.ToString().Split('\n') ?? [])
        {
            textWriter.WriteLine($"    {line.Printable()}");
        }
    }
}

using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace Espalier.Server.Tests;

/// <summary>Another program, which is killed when its test ends.</summary>
internal sealed class ChildProcess : IDisposable
{
    // Below the ports that the kernel hands out, so that no connection takes one before its server does.
    private static int lastPort = 20_000 + Random.Shared.Next(10_000);

    private readonly Process process;
    private readonly ConcurrentQueue<string?> lines = [];

    public ChildProcess(string program, params string[] arguments)
    {
        process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        process.OutputDataReceived += (_, line) => lines.Enqueue(line.Data);
        process.ErrorDataReceived += (_, line) => lines.Enqueue(line.Data);
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    public static string Espalier { get; } = Path.Combine(AppContext.BaseDirectory, "espalier");

    /// <summary>All that it has printed, on either stream.</summary>
    public string Output => string.Join('\n', lines.OfType<string>());

    public static int FreePort()
    {
        while (true)
        {
            using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
            try
            {
                socket.Bind(new IPEndPoint(IPAddress.Loopback, Interlocked.Increment(ref lastPort)));
                return ((IPEndPoint)socket.LocalEndPoint!).Port;
            }
            catch (SocketException failure) when (failure.SocketErrorCode == SocketError.AddressAlreadyInUse)
            {
                // Try the next port.
            }
        }
    }

    /// <summary>Runs a program that must succeed, and gives what it printed.</summary>
    public static async Task<string> RunAsync(string program, params string[] arguments)
    {
        using var tool = new ChildProcess(program, arguments);
        Assert.True(await tool.ExitAsync() == 0, $"{program} failed:\n{tool.Output}");
        return tool.Output;
    }

    public Task SignalAsync(string name) => RunAsync("sh", "-c", $"kill -{name} {process.Id}");

    public async Task<int> ExitAsync()
    {
        await process.WaitForExitAsync().WaitAsync(3 * TestTimeout);
        return process.ExitCode;
    }

    public void Dispose()
    {
        process.Kill();
        process.WaitForExit();
        process.Dispose();
    }
}

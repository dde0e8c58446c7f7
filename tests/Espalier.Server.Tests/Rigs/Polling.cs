using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Espalier.Server.Tests;

/// <summary>Waits for conditions. The timeout allows for a loaded machine; a passing test never reaches it.</summary>
internal static class Polling
{
    public static TimeSpan TestTimeout { get; } = TimeSpan.FromSeconds(60);

    public static async Task Until(Func<Task<bool>> holds, [CallerArgumentExpression(nameof(holds))] string what = "")
    {
        for (var waited = Stopwatch.StartNew(); !await holds(); await Task.Delay(25))
        {
            Assert.True(waited.Elapsed < TestTimeout, $"This never came true: {what}");
        }
    }

    public static Task Until(Func<bool> holds, [CallerArgumentExpression(nameof(holds))] string what = "") =>
        Until(() => Task.FromResult(holds()), what);

    /// <summary>The message of a call that must fail with the given code.</summary>
    public static async Task<string> Fails<T>(StatusCode code, AsyncUnaryCall<T> call)
    {
        var failure = await Assert.ThrowsAsync<RpcException>(() => call.ResponseAsync);
        Assert.True(code == failure.StatusCode, $"Expected {code}, but got {failure.Status}");
        return failure.Status.Detail;
    }
}

using System.Diagnostics;
using Espalier.Api.V1;
using Espalier.Formats;
using Espalier.Server.Primitives;
using Grpc.Core;
using Grpc.Net.Client;

namespace Espalier.Cli;

/// <summary>
/// A command's gRPC connection to a running controller. Calls follow a standby's redirect to the leader.
/// </summary>
/// <param name="addresses">Controllers to try, in order.</param>
internal sealed class ControllerConnection(string[] addresses, string? token, TlsFiles tls, CancellationToken stop)
    : IDisposable
{
    private static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan ElectionTimeout = TimeSpan.FromSeconds(8);

    private readonly Dictionary<Uri, GrpcChannel> channels = [];
    private Uri? answered;

    /// <summary>The user has asked the command to end.</summary>
    public CancellationToken Stop => stop;

    /// <summary>Makes one call.</summary>
    /// <exception cref="IOException">No controller answers.</exception>
    /// <exception cref="RpcException">The controller refused.</exception>
    public Task<T> CallAsync<T>(Func<Controller.ControllerClient, CallOptions, AsyncUnaryCall<T>> call) => UseAsync(
        (channel, options) => call(new(channel), options.WithDeadline(DateTime.UtcNow + CallTimeout)).ResponseAsync);

    /// <summary>Makes one call that moves a whole file. That may take long, so it has no deadline.</summary>
    public Task<T> TransferAsync<T>(Func<Transfer.TransferClient, CallOptions, AsyncUnaryCall<T>> call) =>
        UseAsync((channel, options) => call(new(channel), options).ResponseAsync);

    /// <summary>Gathers every page of a list.</summary>
    public async Task<List<TItem>> ListAsync<TPage, TItem>(
        Func<Controller.ControllerClient, string, CallOptions, AsyncUnaryCall<TPage>> call,
        Func<TPage, (IEnumerable<TItem> Items, string Next)> open)
    {
        var (all, token) = (new List<TItem>(), "");
        do
        {
            (var items, token) = open(await CallAsync((client, options) => call(client, token, options)));
            all.AddRange(items);
        }
        while (token != "");
        return all;
    }

    /// <summary>
    /// Runs something against the leader, and again if the controller that it reached is not the one.
    /// </summary>
    public async Task<T> UseAsync<T>(Func<GrpcChannel, CallOptions, Task<T>> use)
    {
        var user =
            $"{Environment.GetEnvironmentVariable("SUDO_USER") ?? Environment.UserName}@{Environment.MachineName}";
        Metadata.Entry[] credentials = token is null ? [] : [new("authorization", $"Bearer {token}")];
        var options = new CallOptions([new(Caller.UserKey, Uri.EscapeDataString(user)), .. credentials], null, stop);
        Stopwatch? electing = null;
        while (true)
        {
            var toTry = addresses.Select(UriOf).Prepend(answered).OfType<Uri>().Distinct().ToList();
            var (causes, standby) = (new List<string>(), false);
            for (var index = 0; index < toTry.Count; index++)
            {
                var address = toTry[index];
                try
                {
                    var result = await use(ChannelTo(address), options);
                    answered = address;
                    return result;
                }
                catch (RpcException failure) when (failure.Trailers.GetValue(Leadership.LeaderKey) is { } leader)
                {
                    standby = true;
                    causes.Add($"{address.Authority}: {failure.Status.Detail}");
                    if (Uri.TryCreate($"{address.Scheme}://{leader}", UriKind.Absolute, out var next)
                        && !toTry.Contains(next))
                    {
                        toTry.Insert(index + 1, next);
                    }
                }
                catch (RpcException failure) when (TransportError(failure) is { } cause)
                {
                    stop.ThrowIfCancellationRequested();
                    causes.Add($"{address.Authority}: {cause.TrimEnd('.')}.");
                }
            }

            // A standby answered, so an election may be under way: retry until it should have ended.
            if (!standby || (electing ??= Stopwatch.StartNew()).Elapsed > ElectionTimeout)
            {
                throw new IOException(standby
                    ? $"No leader answers. {string.Join(' ', causes)}"
                    : $"No controller answers. {string.Join(' ', causes)} Is 'espalier run' running? "
                        + "--grpc gives its address, with https:// for TLS.");
            }

            await Task.Delay(200, stop);
        }
    }

    public void Dispose()
    {
        foreach (var channel in channels.Values)
        {
            channel.Dispose();
        }
    }

    // Null if the error is the controller's own answer.
    private static string? TransportError(RpcException failure) => failure.StatusCode == StatusCode.DeadlineExceeded
        ? $"no answer in {CallTimeout.TotalSeconds} s"
        : failure.Status.DebugException?.GetBaseException().Message;

    private Uri UriOf(string address)
    {
        var whole = address.Contains("://", StringComparison.Ordinal)
            ? address
            : $"{(tls.IsSet ? "https" : "http")}://{address}";
        return Uri.TryCreate(whole, UriKind.Absolute, out var uri)
            && uri is { Scheme: "http" or "https", AbsolutePath: "/" }
            ? uri
            : throw new InputException($"--grpc: {address.Quoted()} is not an address such as 127.0.0.1:9654");
    }

    private GrpcChannel ChannelTo(Uri address)
    {
        if (!channels.TryGetValue(address, out var channel))
        {
            var handler = new SocketsHttpHandler
            {
                SslOptions = tls.ForClient(),
                UseProxy = false,
                ConnectTimeout = TimeSpan.FromSeconds(3),

                // A frozen controller still accepts connections, and only a ping detects it.
                KeepAlivePingDelay = TimeSpan.FromSeconds(2),
                KeepAlivePingTimeout = TimeSpan.FromSeconds(5),
            };
            channels[address] = channel = GrpcChannel.ForAddress(address, new()
            {
                HttpClient = new(handler) { Timeout = Timeout.InfiniteTimeSpan },
                DisposeHttpClient = true,
                MaxReceiveMessageSize = null,
            });
        }

        return channel;
    }
}

using dotnet_etcd;
using Etcdserverpb;
using Google.Protobuf;
using Grpc.Core;
using Grpc.Net.Client;

namespace Espalier.Server.Store;

/// <summary>The store that a leader and its standbys share. It accepts only the leader's writes.</summary>
internal sealed class EtcdStore : IStore
{
    public const string Schema = "1";

    private static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(2);

    // Well under the election's lease, so that a member that hangs cannot cost the leader its lease.
    private static readonly TimeSpan NextMemberDelay = TimeSpan.FromMilliseconds(250);

    private readonly string prefix;
    private readonly HttpClient http;
    private readonly EtcdClient[] members;
    private int current;

    /// <exception cref="InputException">A URL or a TLS file is wrong.</exception>
    public EtcdStore(EtcdOptions options)
    {
        var schemes = options.Urls.Split(',')
            .Select(url => Uri.TryCreate(url, UriKind.Absolute, out var parsed) ? parsed.Scheme : null).Distinct()
            .ToList();
        if (schemes is not ["http" or "https"] || (options.Tls.IsSet && schemes is ["http"]))
        {
            throw new InputException(
                "--etcd takes URLs such as http://127.0.0.1:2379, with commas between them. With TLS, all are https.");
        }

        prefix = options.Prefix.TrimEnd('/');
        Name = $"{prefix} in etcd at {options.Urls}";
        var handler = new SocketsHttpHandler
        {
            SslOptions = options.Tls.ForClient(),
            UseProxy = false,
            ConnectTimeout = CallTimeout,
            KeepAlivePingDelay = CallTimeout,
            KeepAlivePingTimeout = CallTimeout,
        };

        // On an HttpClient, gRPC neither balances nor backs off, so a member is reached as soon as it is back.
        http = new HttpClient(handler);
        members = Array.ConvertAll(options.Urls.Split(','), url => new EtcdClient(
            GrpcChannel.ForAddress(url, new() { HttpClient = http, MaxReceiveMessageSize = null })
                .CreateCallInvoker()));
    }

    /// <summary>For a call that starts now. gRPC compares deadlines with the system clock.</summary>
    public static DateTime Deadline => DateTime.UtcNow + CallTimeout;

    public string Name { get; }

    /// <summary>What must hold in etcd for a write to be made. The election sets it.</summary>
    public Compare? Fence { get; set; }

    private ByteString SchemaKey => Key("store/schema");

    public static RequestOp Put(ByteString key, string value, long lease = 0) =>
        new() { RequestPut = new PutRequest { Key = key, Value = ByteString.CopyFromUtf8(value), Lease = lease } };

    /// <summary>Holds while a key is as it was seen, or is still missing.</summary>
    public static Compare Unchanged(ByteString key, Mvccpb.KeyValue? seen) =>
        new() { Key = key, Target = Compare.Types.CompareTarget.Mod, ModRevision = seen?.ModRevision ?? 0 };

    public ByteString Key(string name) => ByteString.CopyFromUtf8($"{prefix}/{name}");

    /// <summary>Reads every key under a folder in one revision. The result omits the folder from each key.</summary>
    public async Task<Dictionary<string, Mvccpb.KeyValue>> ReadAsync(
        string folder, CancellationToken stopping = default) => KeysIn(
        folder,
        await UseAsync(member => member.GetAsync(RangeOf(folder), deadline: Deadline, cancellationToken: stopping)));

    public async Task<IReadOnlyDictionary<string, string>> LoadAsync()
    {
        var found = await CommitAsync(
            [], [new() { RequestRange = RangeOf("store") }, new() { RequestRange = RangeOf(EtcdReplacement.Folder) }]);
        var stored = KeysIn("store", found.Responses[0].ResponseRange);
        stored = (stored.Remove("schema", out var schema) ? schema.Value.ToStringUtf8() : Schema) switch
        {
            Schema => stored,
            EtcdReplacement.Mark => KeysIn(EtcdReplacement.Folder, found.Responses[1].ResponseRange),
            var version => throw Failed(
                StoreFault.Unusable,
                $"was written by a newer Espalier: its schema is {version.Quoted()}, "
                + $"and this one reads up to {Schema}"),
        };
        return stored.ToDictionary(entry => entry.Key, entry => entry.Value.Value.ToStringUtf8());
    }

    public Task WriteAsync(string key, string? value) => RepeatAsync(() => PrepareWriteAsync(key, value));

    /// <summary>Does some operations under a fence, and sets the schema's key with them.</summary>
    public Task WriteAsync(Compare fence, string schema, params RequestOp[] operations) =>
        RepeatAsync(async () => Transaction(fence, await LastWriteAsync(fence), schema, operations));

    public async Task ReplaceAsync(IReadOnlyDictionary<string, string> entries)
    {
        var fence = Fence ?? throw Fenced();
        var replacement = new EtcdReplacement(this, fence);
        await SettleAsync(fence);
        await replacement.StageAsync(entries);
        try
        {
            await replacement.FinishAsync();
        }
        catch (StoreException)
        {
            // The staged entries are the store's already, and the next write puts them in place.
        }
    }

    public async Task<TxnRequest> PrepareWriteAsync(string key, string? value)
    {
        var (fence, place) = (Fence ?? throw Fenced(), Key($"store/{key}"));
        var change = value is null ? new RequestOp { RequestDeleteRange = new() { Key = place } } : Put(place, value);
        return Transaction(fence, await SettleAsync(fence), Schema, [change]);
    }

    /// <summary>Does all the operations, or none if a condition does not hold.</summary>
    public Task<TxnResponse> CommitAsync(Compare[] conditions, RequestOp[] operations) =>
        CommitAsync(new TxnRequest { Compare = { conditions }, Success = { operations } });

    public Task<TxnResponse> CommitAsync(TxnRequest transaction) =>
        UseAsync(member => member.TransactionAsync(transaction, deadline: Deadline));

    /// <summary>
    /// Makes a call that is safe to repeat, at the member that last answered. When that fails or is slow, the next is
    /// asked as well, and so on. The first answer counts, and the other calls run out.
    /// </summary>
    /// <exception cref="StoreException">It failed at all of them.</exception>
    public async Task<T> UseAsync<T>(Func<EtcdClient, Task<T>> call)
    {
        var first = current;
        var unasked = new Queue<int>(Enumerable.Range(first, members.Length).Select(index => index % members.Length));
        var open = new List<Task>();
        while (true)
        {
            if (unasked.TryDequeue(out var next))
            {
                open.Add(AskAsync(next));
            }

            var ended = await Task.WhenAny(unasked.Count > 0 ? [.. open, Task.Delay(NextMemberDelay)] : open);
            if (!open.Remove(ended))
            {
                continue;
            }

            try
            {
                (current, var answer) = await (Task<(int, T)>)ended;
                return answer;
            }
            catch (Exception failure) when (
                failure is RpcException or IOException or OperationCanceledException or InvalidOperationException)
            {
                // The last two come from writing to a stream that has just broken. A full store is full everywhere.
                var status = (failure as RpcException)?.Status ?? new(StatusCode.Unavailable, failure.Message);
                if (open.Count + unasked.Count == 0 || status.StatusCode == StatusCode.ResourceExhausted)
                {
                    throw ToStoreException(status);
                }
            }
        }

        async Task<(int, T)> AskAsync(int member) => (member, await call(members[member]));
    }

    public StoreException Failed(StoreFault fault, string what) => new(fault, $"The store {Name} {what.TrimEnd('.')}.");

    public void Dispose()
    {
        Array.ForEach(members, member => member.Dispose());
        http.Dispose();
    }

    // '0' is the character after '/'.
    private RangeRequest RangeOf(string folder) => new() { Key = Key($"{folder}/"), RangeEnd = Key($"{folder}0") };

    private Dictionary<string, Mvccpb.KeyValue> KeysIn(string folder, RangeResponse found) =>
        found.Kvs.ToDictionary(entry => entry.Key.ToStringUtf8()[$"{prefix}/{folder}/".Length..]);

    /// <summary>
    /// Makes a transaction that fails once any write has been made. A member that hung may pass on its copy of a call
    /// long after another has answered, and that copy must not undo a later write.
    /// </summary>
    private TxnRequest Transaction(Compare fence, Mvccpb.KeyValue? lastWrite, string schema, RequestOp[] operations) =>
        new()
        {
            Compare = { fence, Unchanged(SchemaKey, lastWrite) },
            Success = { operations, Put(SchemaKey, schema) },
        };

    private async Task RepeatAsync(Func<Task<TxnRequest>> prepare)
    {
        TxnResponse outcome;
        do
        {
            outcome = await CommitAsync(await prepare());
        }
        while (!outcome.Succeeded);
    }

    /// <summary>The schema's key, which every write sets.</summary>
    private async Task<Mvccpb.KeyValue?> LastWriteAsync(Compare fence) =>
        await CommitAsync([fence], [new() { RequestRange = new() { Key = SchemaKey } }])
            is { Succeeded: true, Responses: [var found] }
            ? found.ResponseRange.Kvs.SingleOrDefault()
            : throw Fenced();

    /// <summary>Finishes a replacement that was cut short, if there is one.</summary>
    /// <returns>The last write.</returns>
    private async Task<Mvccpb.KeyValue?> SettleAsync(Compare fence)
    {
        var lastWrite = await LastWriteAsync(fence);
        while (lastWrite?.Value.ToStringUtf8() == EtcdReplacement.Mark)
        {
            // The last step of the earlier attempt may yet arrive, and delete what is staged. This write voids it.
            if (await CommitAsync(Transaction(fence, lastWrite, EtcdReplacement.Mark, [])) is { Succeeded: true })
            {
                await new EtcdReplacement(this, fence).FinishAsync();
            }

            lastWrite = await LastWriteAsync(fence);
        }

        return lastWrite;
    }

    private StoreException Fenced() =>
        Failed(StoreFault.Unavailable, "takes no more writes from this controller, since another leads");

    private StoreException ToStoreException(Status status)
    {
        var cause = status.DebugException?.GetBaseException().Message ?? status.Detail;
        return status.StatusCode switch
        {
            StatusCode.ResourceExhausted => Failed(StoreFault.Full, $"cannot grow: {cause}"),
            StatusCode.DeadlineExceeded => Failed(StoreFault.Unavailable, "does not answer"),
            _ => Failed(StoreFault.Unavailable, $"cannot be reached: {cause}"),
        };
    }
}

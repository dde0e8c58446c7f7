using System.Collections.Concurrent;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;

namespace Espalier.Server.Api;

/// <summary>Collects the agents' messages for one subscriber. They cost the engine nothing while nobody asks.</summary>
/// <param name="groups">Null for every message, even one that is about no group.</param>
internal sealed class MessageTap(EngineLoop loop, GroupFilter? groups, TimeProvider time) : IDisposable
{
    /// <summary>The most that wait to be read. Those beyond are only counted.</summary>
    private const int Capacity = 4096;

    private readonly ConcurrentQueue<V1.Event> waiting = [];
    private Network? network;
    private int missed;

    /// <exception cref="RpcException">This is a standby.</exception>
    public Task OpenAsync() => loop.QueryAsync(engine =>
    {
        network = engine.Network;
        network.Sent += OnSent;
        return true;
    });

    /// <returns>What has been sent since the last call, and how many messages were left out.</returns>
    public (List<V1.Event> Messages, int Missed) Read()
    {
        List<V1.Event> messages = [];
        while (messages.Count < Capacity && waiting.TryDequeue(out var next))
        {
            messages.Add(next);
        }

        return (messages, Interlocked.Exchange(ref missed, 0));
    }

    public void Dispose() => loop.Inbox.Post(() => network?.Sent -= OnSent);

    private void OnSent(Transmission sent)
    {
        var about = MessageFields.GroupsOf(sent.Message).Where(group => groups?.Contains(group) != false).ToList();
        if (groups is not null && about.Count == 0)
        {
            return;
        }

        if (waiting.Count >= Capacity)
        {
            Interlocked.Increment(ref missed);
            return;
        }

        var topology = network!.Topology;
        var (from, to) = (topology.Name(sent.From), topology.Name(sent.To));
        var fields = MessageFields.Of(sent.Message, topology);
        waiting.Enqueue(new V1.Event
        {
            Time = Timestamp.FromDateTimeOffset(time.GetUtcNow()),
            Kind = "message",
            Text = $"{from} > {to}  {sent.Message.Type}  {MessageFields.Listed(fields)}".TrimEnd(),
            Switch = from,
            Group = about is [var group, ..] ? $"{group}" : "",
        });
    }
}

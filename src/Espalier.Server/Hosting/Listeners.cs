using System.Net;
using System.Net.Sockets;

namespace Espalier.Server.Hosting;

/// <summary>The listening sockets. All are bound before anything starts, so a port in use changes nothing.</summary>
public sealed class Listeners : IDisposable
{
    private readonly List<Socket> sockets = [];

    /// <exception cref="IOException">An address cannot be bound.</exception>
    public Listeners(ServerOptions options)
    {
        OpenFlow = Open("--openflow", options.OpenFlow);
        Http = Open("--http", options.Http);
        Grpc = Open("--grpc", options.Grpc);
        Metrics = options.Metrics is { } metrics ? Open("--metrics", metrics) : null;
        AllOpenFlow = options.OpenFlowIfFree is { } second && TryOpen(second) is { } bound
            ? [OpenFlow, bound]
            : [OpenFlow];
    }

    public IPEndPoint OpenFlow { get; }

    public IReadOnlyList<IPEndPoint> AllOpenFlow { get; }

    public IPEndPoint Http { get; }

    public IPEndPoint Grpc { get; }

    public IPEndPoint? Metrics { get; }

    public Socket SocketAt(EndPoint address) => sockets.First(socket => address.Equals(socket.LocalEndPoint));

    public void Dispose() => sockets.ForEach(socket => socket.Dispose());

    private IPEndPoint Bind(IPEndPoint address)
    {
        var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        sockets.Add(socket);
        if (address.Address.Equals(IPAddress.IPv6Any))
        {
            socket.DualMode = true;
        }

        socket.Bind(address);
        socket.Listen();
        return (IPEndPoint)socket.LocalEndPoint!;
    }

    private IPEndPoint? TryOpen(IPEndPoint address)
    {
        try
        {
            return Bind(address);
        }
        catch (SocketException)
        {
            return null;
        }
    }

    private IPEndPoint Open(string flag, IPEndPoint address)
    {
        try
        {
            return Bind(address);
        }
        catch (SocketException failure)
        {
            Dispose();
            var cause = failure.SocketErrorCode switch
            {
                SocketError.AddressAlreadyInUse => "the port is in use. Is another controller running",
                SocketError.AddressNotAvailable => "this machine has no such address. Is it spelled right",
                _ => $"{failure.Message}. Is it a port that this user may have",
            };
            throw new IOException($"Cannot listen on {address}: {cause}? {flag} chooses another.");
        }
    }
}

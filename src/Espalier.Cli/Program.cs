using System.Globalization;
using Espalier.Cli;

// Numbers are read and printed alike in every locale.
CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;

// A controller then reads a switch on the thread that polls its socket. Waking a second thread for every report doubles
// the time of a join. The runtime takes this setting from the environment alone, before its first socket.
if (args is ["run", ..])
{
    const string InlineCompletions = "DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS";
    Environment.SetEnvironmentVariable(InlineCompletions, Environment.GetEnvironmentVariable(InlineCompletions) ?? "1");
}

return await CommandLine.RunAsync(args, Console.Out, Console.Error);

import type { Channel, ChannelHandlers, ClientChannel, ServerChannel } from "./channel.ts";
import { Inbox } from "./inbox.ts";
import type { ClientMessage, ServerMessage } from "./messages.ts";

/** Two joined ends in one process. Messages are not copied, so a sender must not change what it has sent. */
export function inProcessChannels(): { server: ServerChannel; client: ClientChannel } {
  const toServer = new Inbox<ClientMessage>();
  const toClient = new Inbox<ServerMessage>();
  return { server: end("local client", toServer, toClient), client: end("local server", toClient, toServer) };
}

function end<Out, In>(peer: string, own: Inbox<In>, other: Inbox<Out>): Channel<Out, In> {
  const close = (error?: Error): void => {
    own.discard();
    own.end();
    other.end(error);
  };
  return {
    peer,
    listen: (handlers: ChannelHandlers<In>): void => own.listen(handlers),
    send: (message: Out): void => other.push(message),
    close: (): void => close(),
    abort: (): void => close(new Error("the connection was lost")),
  };
}
